// Package dialect names the versions of Redis and Valkey whose replies differ.
//
// It holds plain values, which any goroutine may use.
package dialect

import "fmt"

// Level is the version of Redis whose replies are given where versions differ.
// Newer commands and options work at every level.
type Level uint8

// The levels that command-level chooses between.
const (
	Redis70 Level = iota
	Redis74
)

// Version returns the version that a server at this level reports.
func (l Level) Version() Version {
	if l == Redis74 {
		return Version{7, 4, 0}
	}
	return Version{7, 0, 15}
}

// String returns the level as command-level names it.
func (l Level) String() string { return fmt.Sprintf("%d.%d", l.Version().Major, l.Version().Minor) }
