package collection

import (
	"math"

	"warmfront/internal/engine/core"
)

// Ends names the two ends of a collection in lower case, such as "left" and "right".
type Ends struct{ First, Last string }

// Parse reports whether arg names the last end rather than the first.
func (e Ends) Parse(arg []byte) (last bool, err error) {
	if last = core.Is(arg, e.Last); !last && !core.Is(arg, e.First) {
		return false, core.ErrSyntax
	}
	return last, nil
}

// MultiPop is the arguments of LMPOP, ZMPOP and their blocking forms.
type MultiPop struct {
	Keys  [][]byte
	Last  bool // pop from the last end
	Count int

	blocking bool
	deadline int64
}

// ParseKeyCount reads the number of keys that a command declares.
func ParseKeyCount(arg []byte) (int64, error) {
	return core.IntBetween(arg, 1, math.MaxInt64, "ERR numkeys should be greater than 0")
}

// ParseCardinalityLimit reads the LIMIT of SINTERCARD and ZINTERCARD, where 0 means none.
func ParseCardinalityLimit(arg []byte) (int64, error) {
	return core.IntBetween(arg, 0, math.MaxInt64, "ERR LIMIT can't be negative")
}

// ParseMultiPop reads "numkeys key... end [COUNT count]", after a timeout if the command is blocking.
func ParseMultiPop(c *core.Call, ends Ends, blocking bool) (MultiPop, error) {
	pop, args := MultiPop{Count: 1, blocking: blocking}, c.Args[1:]
	if blocking {
		args = args[1:]
	}
	keys, err := ParseKeyCount(args[0])
	if err != nil {
		return pop, err
	}
	if keys > int64(len(args)-2) {
		return pop, core.ErrSyntax
	}
	pop.Keys, args = args[1:1+keys], args[1+keys:]
	if pop.Last, err = ends.Parse(args[0]); err != nil {
		return pop, err
	}
	if args = args[1:]; len(args) >= 2 && core.Is(args[0], "count") {
		count, err := core.IntBetween(args[1], 1, math.MaxInt64, "ERR count should be greater than 0")
		if err != nil {
			return pop, err
		}
		pop.Count, args = int(count), args[2:]
	}
	if len(args) > 0 {
		return pop, core.ErrSyntax
	}
	if blocking {
		pop.deadline, err = c.TimeoutSeconds(c.Args[1])
	}
	return pop, err
}

// ParseBlockingPop reads "key... timeout", as BLPOP and BZPOPMIN take it.
func ParseBlockingPop(c *core.Call) (MultiPop, error) {
	last := len(c.Args) - 1
	deadline, err := c.TimeoutSeconds(c.Args[last])
	return MultiPop{Keys: c.Args[1:last], Count: 1, blocking: true, deadline: deadline}, err
}

// OpenFirst opens the first of a pop's keys that exists. If none does, it
// blocks or replies with a null, and returns a nil value.
func OpenFirst[V core.Value](c *core.Call, pop *MultiPop) (key []byte, value V, err error) {
	keys := pop.Keys
	if key = c.ReadyKey(); key != nil {
		keys = [][]byte{key}
	}
	for _, key = range keys {
		if value, err = core.Write[V](c, key); err != nil || value.Len() > 0 {
			return key, value, err
		}
	}
	if pop.blocking {
		return nil, value, c.Block(core.Wait{Keys: pop.Keys, Type: value.Type(), Deadline: pop.deadline})
	}
	c.Out.NullArray()
	return nil, value, nil
}
