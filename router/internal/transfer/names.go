package transfer

import (
	"strconv"
	"strings"
)

const (
	// PartialPrefix starts the name of every key that is a move's own, and not a client's.
	PartialPrefix = "warmfront:partial-copy:"
	// Sending is the set of keys that a server has begun to give, and may not have let go of.
	Sending = PartialPrefix + "out"
	// KeptPrefix starts every Kept name.
	KeptPrefix = PartialPrefix + "kept:"
	// ConflictPrefix starts every ConflictName.
	ConflictPrefix = "warmfront:conflict:"
)

// IsHidden reports whether a key is a move's own.
func IsHidden(key string) bool { return strings.HasPrefix(key, PartialPrefix) }

// Received names the set of keys that a server has taken in one round of a move.
func Received(round uint64) string { return PartialPrefix + "in:" + strconv.FormatUint(round, 10) }

// Kept names the original of a key that was given in a round, until its copy is safe.
func Kept(round uint64, key string) string {
	return KeptPrefix + strconv.FormatUint(round, 10) + ":" + key
}

// ParseKept undoes Kept.
func ParseKept(name string) (round uint64, key string, ok bool) {
	rest, isKept := strings.CutPrefix(name, KeptPrefix)
	digits, key, found := strings.Cut(rest, ":")
	round, err := strconv.ParseUint(digits, 10, 64)
	return round, key, isKept && found && err == nil
}

// ConflictName is a name for one of two different values that were found under one key.
// The number is its hash tag, so some number puts it on any given shard.
func ConflictName(key string, n int) string {
	return ConflictPrefix + "{" + strconv.Itoa(n) + "}:" + key
}

// command returns some words followed by some keys.
func command(keys []string, words ...string) []string { return append(words, keys...) }

// each returns, for each key, some words followed by it.
func each(keys []string, words ...string) [][]string {
	commands := make([][]string, len(keys))
	for i, key := range keys {
		commands[i] = append(words[:len(words):len(words)], key)
	}
	return commands
}
