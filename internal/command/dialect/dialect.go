// Package dialect names the versions of Redis and Valkey whose replies differ. Code that
// depends on the version asks a Level one of the questions in differences.go.
//
// It holds plain values, which any goroutine may use.
package dialect

import "fmt"

// Level is the server whose replies are given where versions differ.
// Newer commands and options work at every level.
type Level uint8

// The levels that command-level chooses between.
const (
	Redis70 Level = iota
	Redis74       // where Redis 7.4 and 8.0 differ, the replies are those of 8.0
)

// The levels that only a shard has. They cover what a proxy answers in its place.
const (
	Redis62 Level = Redis74 + 1 + iota
	Valkey
)

// Version returns the Redis version that a server at this level reports.
func (l Level) Version() Version {
	return [...]Version{Redis70: {7, 0, 15}, Redis74: {7, 4, 0}, Redis62: {6, 2, 0}, Valkey: {7, 2, 4}}[l]
}

// String returns the level as command-level names it.
func (l Level) String() string { return fmt.Sprintf("%d.%d", l.Version().Major, l.Version().Minor) }

// Level returns the level nearest to a version of Redis.
func (v Version) Level() Level {
	switch {
	case v.AtLeast(7, 2):
		return Redis74
	case v.AtLeast(7, 0):
		return Redis70
	}
	return Redis62
}
