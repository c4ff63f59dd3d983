package hashes

// The arguments that the commands on fields' lifetimes share. Errors are worded and ranked
// as in Redis. Valkey passes its commands to replicas as they came, and allows repeated
// options and later deadlines, so a Replay client may use those too.

import (
	"math"

	"warmfront/internal/engine/core"
)

const (
	errNoFieldsWord core.Error = "ERR Mandatory argument FIELDS is missing or not at the right position"
	errFieldCount   core.Error = "ERR Number of fields must be a positive integer"
)

// The numbers that stand for a field in a reply.
const (
	replyNoField    = -2
	replyNoDeadline = -1
	replyUnmet      = 0
	replyDone       = 1
	replyDeleted    = 2
)

// parseFields reads "FIELDS count field...". complaint is the error for a bad count.
func parseFields(c *core.Call, args [][]byte, complaint core.Error) ([][]byte, error) {
	if len(args) < 2 {
		return nil, c.ArityError()
	}
	if !core.Is(args[0], "fields") {
		return nil, errNoFieldsWord
	}
	count, err := core.IntBetween(args[1], 1, math.MaxInt64, complaint)
	if err == nil && count != int64(len(args)-2) {
		err = core.Error("ERR The `numfields` parameter must match the number of arguments")
	}
	return args[2:], err
}

// parseUnit recognises EX, PX, EXAT and PXAT.
func parseUnit(arg []byte) (unit core.TimeUnit, ok bool) {
	ex, px, exat := core.Is(arg, "ex"), core.Is(arg, "px"), core.Is(arg, "exat")
	return core.TimeUnit{Seconds: ex || exat, Relative: ex || px}, ex || px || exat || core.Is(arg, "pxat")
}

func parseDeadline(c *core.Call, arg []byte, unit core.TimeUnit) (int64, error) {
	amount, err := core.NonNegative(arg, "ERR invalid expire time, must be >= 0")
	if err != nil {
		return 0, err
	}
	deadline, err := c.DeadlineFrom(amount, unit)
	if err == nil && deadline > core.LatestFieldDeadline && !c.Client().Replay {
		err = c.ExpireTimeError()
	}
	return max(deadline, 1), err
}

// checkType ranks a wrong type before an error in the arguments.
func checkType(c *core.Call, argumentError error) error {
	if _, err := core.Write[*Hash](c, c.Args[1]); err != nil {
		return err
	}
	return argumentError
}

// conditions is a set of the options of HEXPIRE.
type conditions uint8

const (
	ifUntimed conditions = 1 << iota // NX
	ifTimed                          // XX
	ifLater                          // GT
	ifSooner                         // LT
)

// parseConditions reads one option, or XX with GT or LT as in Valkey, and returns the arguments after them.
func parseConditions(c *core.Call, args [][]byte) (when conditions, rest [][]byte) {
	for ; len(args) > 2; args = args[1:] {
		next := parseCondition(args[0])
		both := when | next
		combines := both != when && (both == ifTimed|ifLater || both == ifTimed|ifSooner)
		if next == 0 || when != 0 && !combines && !c.Client().Replay {
			break
		}
		when = both
	}
	return when, args
}

func parseCondition(arg []byte) conditions {
	for bit, word := range [...]string{"nx", "xx", "gt", "lt"} {
		if core.Is(arg, word) {
			return 1 << bit
		}
	}
	return 0
}

// allow reports whether a field may go from one deadline to another. No deadline is the latest of all.
func (when conditions) allow(old, next int64) bool {
	if old == core.NoDeadline {
		return when&(ifTimed|ifLater) == 0
	}
	return when&ifUntimed == 0 && (when&ifLater == 0 || next > old) && (when&ifSooner == 0 || next < old)
}
