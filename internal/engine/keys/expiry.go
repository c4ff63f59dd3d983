package keys

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// What TTL and its relatives reply when there is no time to give.
const (
	noExpiry = -1
	noKey    = -2
)

func unitOf(id command.ID) core.TimeUnit {
	return core.TimeUnit{
		Seconds:  id == command.Expire || id == command.ExpireAt || id == command.TTL || id == command.ExpireTime,
		Relative: id == command.Expire || id == command.PExpire || id == command.TTL || id == command.PTTL,
	}
}

// conditions are the options of EXPIRE.
type conditions struct{ ifNone, ifSet, ifLater, ifSooner bool }

func parseConditions(args [][]byte) (conditions, error) {
	var only conditions
	for _, arg := range args {
		switch {
		case core.Is(arg, "nx"):
			only.ifNone = true
		case core.Is(arg, "xx"):
			only.ifSet = true
		case core.Is(arg, "gt"):
			only.ifLater = true
		case core.Is(arg, "lt"):
			only.ifSooner = true
		default:
			return only, core.Error("ERR Unsupported option " + core.Printable(arg))
		}
	}
	switch {
	case only.ifNone && (only.ifSet || only.ifLater || only.ifSooner):
		return only, core.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case only.ifLater && only.ifSooner:
		return only, core.Error("ERR GT and LT options at the same time are not compatible")
	}
	return only, nil
}

// allow treats a key without a deadline as expiring later than any.
func (only conditions) allow(current, next int64) bool {
	if current == core.NoDeadline {
		return !only.ifSet && !only.ifLater
	}
	return !only.ifNone && (!only.ifLater || next > current) && (!only.ifSooner || next < current)
}

func expire(c *core.Call) error {
	key := c.Args[1]
	only, err := parseConditions(c.Args[3:])
	if err != nil {
		return err
	}
	amount, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	deadline, err := c.DeadlineFrom(amount, unitOf(c.Spec.ID))
	if err != nil {
		return err
	}
	entry := c.LookupForWrite(key)
	if !entry.Exists() || !only.allow(entry.Deadline(), deadline) {
		return replyDone(c, false)
	}
	c.Expire(key, entry, deadline)
	return replyDone(c, true)
}

func persist(c *core.Call) error {
	return replyDone(c, c.Persist(c.Args[1], c.LookupForWrite(c.Args[1])))
}

func timeToLive(c *core.Call) error {
	const second = 1000
	switch entry := c.Peek(c.Args[1]); {
	case !entry.Exists():
		c.Out.Int(noKey)
	case entry.Deadline() == core.NoDeadline:
		c.Out.Int(noExpiry)
	default:
		unit, amount := unitOf(c.Spec.ID), entry.Deadline()
		if unit.Relative {
			amount = max(amount-c.Now(), 0)
		}
		if unit.Seconds {
			amount = int64((uint64(amount) + second/2) / second)
		}
		c.Out.Int(amount)
	}
	return nil
}
