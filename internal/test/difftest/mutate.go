package difftest

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// mutate spoils a command in one way. The command's name stays.
func (g *Gen) mutate(args []string) []string {
	if len(args) == 1 {
		return append(args, g.Value())
	}
	i, j := 1+g.IntN(len(args)-1), 1+g.IntN(len(args)-1)
	switch g.IntN(10) {
	case 0:
		return slices.Delete(args, i, i+1)
	case 1:
		return args[:i]
	case 2:
		return append(args, g.Pick(g.Value(), args[i]))
	case 3:
		return append(args, args[max(i, len(args)-maxRepeats):]...)
	case 4:
		args[i], args[j] = args[j], args[i]
	case 5:
		args[i] = g.Pick(strings.ToLower(args[i]), g.Value())
	default:
		args[max(i, j)] = g.Extreme()
	}
	return args
}

// Bounds on arguments that Redis accepts but that would spoil a run.
const (
	shortestLifetime = 600_000 // in either unit: a key must not expire during a round
	largestReply     = 10_000  // elements
	largestString    = 1 << 16 // bytes
	maxStringBytes   = 512 << 20
	bitsPerByte      = 8
)

// hazardous reports whether a command's outcome would hang on timing, or take seconds to produce.
func hazardous(args []string) bool {
	if damagesSketch(args) {
		return true
	}
	switch strings.ToUpper(args[0]) {
	case "EXPIRE", "PEXPIRE", "SETEX", "PSETEX":
		return IntegerIn(args, 2, 1, shortestLifetime)
	case "RESTORE":
		return IntegerIn(args, 2, 1, shortestLifetime) || wrapsAround(args, 2)
	case "SET", "MSETEX", "GETEX":
		for i, arg := range args {
			if (strings.EqualFold(arg, "EX") || strings.EqualFold(arg, "PX")) && IntegerIn(args, i+1, 1, shortestLifetime) {
				return true
			}
		}
	case "SRANDMEMBER", "HRANDFIELD", "ZRANDMEMBER":
		return IntegerIn(args, 2, math.MinInt64+1, -largestReply)
	case "SETRANGE":
		return IntegerIn(args, 2, largestString, maxStringBytes)
	case "SETBIT", "BITFIELD":
		for i := range args {
			if IntegerIn(args, i, largestString*bitsPerByte, maxStringBytes*bitsPerByte-1) {
				return true
			}
		}
	}
	return false
}

// wrapsAround spots milliseconds that overflow when added to the time. Redis lets them; Warmfront refuses.
func wrapsAround(args []string, i int) bool {
	return IntegerIn(args, i, math.MaxInt64-farFuture*1000, math.MaxInt64)
}

// damagesSketch keeps HyperLogLogs and edits of strings on separate keys. A PFADD that
// finds its sketch corrupt leaves it half changed in Redis, and untouched in Warmfront.
func damagesSketch(args []string) bool {
	switch key := args[min(1, len(args)-1)]; strings.ToUpper(args[0]) {
	case "APPEND", "SETRANGE", "SETBIT", "BITFIELD":
		return strings.Contains(key, "hll")
	case "EVAL":
		return HasWord(args, "APPEND") && slices.ContainsFunc(args[2:], func(arg string) bool { return strings.Contains(arg, "hll") })
	case "PFADD", "PFMERGE":
		return strings.Contains(key, "bits") || strings.Contains(key, "string")
	}
	return false
}

// IntegerIn reports whether args[i] exists and is an integer from low to high. It suits [Rule.Skip].
func IntegerIn(args []string, i int, low, high int64) bool {
	if i >= len(args) {
		return false
	}
	n, err := strconv.ParseInt(args[i], 10, 64)
	return err == nil && low <= n && n <= high
}

// HasWord reports whether any argument is the word, in either case.
func HasWord(args []string, word string) bool {
	return slices.ContainsFunc(args[1:], func(arg string) bool { return strings.EqualFold(arg, word) })
}

func blocks(args []string) bool {
	switch strings.ToUpper(args[0]) {
	case "BLPOP", "BRPOP", "BRPOPLPUSH", "BLMOVE", "BLMPOP", "BZPOPMIN", "BZPOPMAX", "BZMPOP":
		return true
	case "XREAD", "XREADGROUP":
		return HasWord(args, "BLOCK")
	}
	return false
}

// waitsBriefly reports whether an unmutated blocking command has <timeout> or <timeout-ms>.
func waitsBriefly(args []string) bool {
	if i := slices.Index(args, "BLOCK"); i >= 0 {
		return i+1 < len(args) && args[i+1] == briefMilliseconds
	}
	return slices.Contains(args, briefSeconds)
}
