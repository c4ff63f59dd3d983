package lua

import "slices"

// Flags is what a script declares about itself.
type Flags uint8

// The flags that have an effect, in the order of flagNames.
const (
	NoWrites Flags = 1 << iota
	AllowOOM
	AllowStale
)

var flagNames = [...]string{"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"}

// FlagNamed returns the flag with a name, or 0.
func FlagNamed(name string) Flags {
	if index := slices.Index(flagNames[:], name); index >= 0 {
		return 1 << index
	}
	return 0
}

// Has reports whether any of the given flags is set.
func (f Flags) Has(wanted Flags) bool { return f&wanted != 0 }

// Names lists the flags that are set.
func (f Flags) Names() []string {
	var names []string
	for index, name := range flagNames {
		if f.Has(1 << index) {
			names = append(names, name)
		}
	}
	return names
}
