package streams

import (
	"math"

	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// Positions in the arguments of XCLAIM and XAUTOCLAIM.
const (
	claimConsumerArg = 3 + iota
	claimIdleArg
	claimIDsArg
)

// claim says how deliveries are to change hands.
type claim struct {
	groupChange
	minIdle    int64
	time       int64 // to record as that of the delivery
	retryCount int64 // negative to count this delivery instead
	justID     bool
	force      bool
	lastID     id
}

func anyInt(arg []byte, complaint core.Error) (int64, error) {
	return core.IntBetween(arg, math.MinInt64, math.MaxInt64, complaint)
}

func (k *claim) open(c *core.Call) error {
	s, err := core.Write[*stream](c, c.Args[1])
	k.call, k.key = c, c.Args[1]
	k.group, err = namedGroup(c, s, err)
	return err
}

// take hands a delivery to the claiming consumer, and writes it to out.
func (k *claim) take(d *delivery, e *entry, out *resp.Writer) {
	d.handTo(k.consumer(k.call.Args[claimConsumerArg]))
	d.time, d.owner.active = k.time, k.call.Now()
	if k.retryCount >= 0 {
		d.count = k.retryCount
	} else if !k.justID {
		d.count++
	}
	k.delivered(d)
	if k.justID {
		writeID(out, d.id)
	} else {
		writeEntry(out, e)
	}
}

func (k *claim) parseOptions(args [][]byte) error {
	for len(args) > 0 {
		used, err := k.parseOption(args)
		if err != nil {
			return err
		}
		args = args[used:]
	}
	if now := k.call.Now(); k.time < 0 || k.time > now {
		k.time = now
	}
	return nil
}

func (k *claim) parseOption(args [][]byte) (used int, err error) {
	switch name, valued := args[0], len(args) > 1; {
	case core.Is(name, "force"):
		k.force = true
		return 1, nil
	case core.Is(name, "justid"):
		k.justID = true
		return 1, nil
	case valued && core.Is(name, "idle"):
		k.time, err = anyInt(args[1], "ERR Invalid IDLE option argument for XCLAIM")
		k.time = k.call.Now() - k.time
	case valued && core.Is(name, "time"):
		k.time, err = anyInt(args[1], "ERR Invalid TIME option argument for XCLAIM")
	case valued && core.Is(name, "retrycount"):
		k.retryCount, err = anyInt(args[1], "ERR Invalid RETRYCOUNT option argument for XCLAIM")
	case valued && core.Is(name, "lastid"):
		k.lastID, err = idArgument(args[1])
	default:
		err = core.Error("ERR Unrecognized XCLAIM option '" + core.Printable(name) + "'")
	}
	return 2, err
}

func xclaim(c *core.Call) (err error) {
	k := claim{time: c.Now(), retryCount: -1}
	if err := k.open(c); err != nil {
		return err
	}
	if k.minIdle, err = anyInt(c.Args[claimIdleArg], "ERR Invalid min-idle-time argument for XCLAIM"); err != nil {
		return err
	}
	args := c.Args[claimIDsArg:]
	ids := args[:leadingIDs(args)]
	if err := k.parseOptions(args[len(ids):]); err != nil {
		return err
	}
	if k.group.last.less(k.lastID) {
		k.group.last = k.lastID
		k.moved()
	}
	k.attempt(c.Args[claimConsumerArg])
	mark, written := c.Out.Defer(), 0
	for at := range parsedIDs(ids) {
		if k.claimOne(at) {
			written++
		}
		if err := c.CheckReply(0); err != nil { // one ID may be named any number of times
			return err
		}
	}
	c.Out.SetArray(mark, written)
	return nil
}

func (k *claim) claimOne(at id) (taken bool) {
	d := k.group.pending.get(at)
	e, found := k.group.stream.find(at)
	switch {
	case !found && d != nil:
		k.abandon(d)
		return false
	case !found, d == nil && !k.force, d != nil && d.idle(k.call.Now()) < k.minIdle:
		return false
	case d == nil:
		d = k.group.addDelivery(at)
	}
	k.take(d, &e, k.call.Out)
	return true
}

const (
	defaultAutoClaimCount = 100
	// attemptsPerClaim bounds how many deliveries XAUTOCLAIM looks at for each one asked for.
	attemptsPerClaim = 10
)

func (k *claim) parseAuto(args [][]byte) (start id, count int64, err error) {
	if k.minIdle, err = anyInt(args[claimIdleArg], "ERR Invalid min-idle-time argument for XAUTOCLAIM"); err != nil {
		return start, 0, err
	}
	span, err := parseInterval(args[claimIDsArg], []byte("+"))
	count = defaultAutoClaimCount
	for args = args[claimIDsArg+1:]; err == nil && len(args) > 0; args = args[1:] {
		switch {
		case len(args) > 1 && core.Is(args[0], "count"):
			args = args[1:]
			count, err = core.IntBetween(args[0], 1, math.MaxInt64/rawIDBytes, "ERR COUNT must be > 0")
		case core.Is(args[0], "justid"):
			k.justID = true
		default:
			err = core.ErrSyntax
		}
	}
	return span.low, count, err
}

func xautoClaim(c *core.Call) error {
	k := claim{time: c.Now(), retryCount: -1}
	start, count, err := k.parseAuto(c.Args)
	if err != nil {
		return err
	}
	if err := k.open(c); err != nil {
		return err
	}
	k.attempt(c.Args[claimConsumerArg])
	batch, cursor := k.survey(start, count)
	c.Out.Array(3)
	writeID(c.Out, cursor)
	var gone []id
	mark := c.Out.Defer()
	for _, item := range batch {
		if item.exists {
			k.take(item.delivery, &item.entry, c.Out)
		} else {
			k.abandon(item.delivery)
			gone = append(gone, item.delivery.id)
		}
	}
	c.Out.SetArray(mark, len(batch)-len(gone))
	c.Out.Array(len(gone))
	for _, at := range gone {
		writeID(c.Out, at)
	}
	return nil
}

// candidate is a delivery that is idle enough to claim, or whose entry no longer exists.
type candidate struct {
	delivery *delivery
	entry    entry
	exists   bool
}

// survey returns up to count candidates and where to go on from, which is zero at the end.
func (k *claim) survey(start id, count int64) (batch []candidate, cursor id) {
	attempts := count * attemptsPerClaim
	for d := range k.group.pending.from(start) {
		if attempts == 0 || int64(len(batch)) == count {
			return batch, d.id
		}
		attempts--
		if e, exists := k.group.stream.find(d.id); !exists || d.idle(k.call.Now()) >= k.minIdle {
			batch = append(batch, candidate{d, e, exists})
		}
	}
	return batch, id{}
}
