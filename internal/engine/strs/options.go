package strs

import "warmfront/internal/engine/core"

// option is a set of the keywords of SET, MSETEX and GETEX.
type option uint16

const (
	optionNX option = 1 << iota
	optionXX
	optionGet
	optionKeepTTL
	optionPersist
	optionEX
	optionPX
	optionEXAT
	optionPXAT
	optionIfEq

	conditions = optionNX | optionXX | optionIfEq
	timeouts   = optionEX | optionPX | optionEXAT | optionPXAT
	lifetimes  = timeouts | optionKeepTTL | optionPersist
)

type options struct {
	given    option
	timeout  []byte
	expected []byte // by IFEQ
}

func (o *options) has(wanted option) bool { return o.given&wanted != 0 }

func optionNamed(arg []byte) option {
	for bit, name := range [...]string{"nx", "xx", "get", "keepttl", "persist", "ex", "px", "exat", "pxat", "ifeq"} {
		if core.Is(arg, name) {
			return 1 << bit
		}
	}
	return 0
}

// parseOptions accepts the timeouts and the keywords in allowed. A keyword other than
// IFEQ may be repeated, but not joined by another of its group.
func parseOptions(args [][]byte, allowed option) (options, error) {
	var parsed options
	for i := 0; i < len(args); i++ {
		next := optionNamed(args[i]) & (allowed | timeouts)
		if next == 0 ||
			next&conditions != 0 && parsed.has(conditions&^next) ||
			next&lifetimes != 0 && parsed.has(lifetimes&^next) {
			return parsed, core.ErrSyntax
		}
		if next&(timeouts|optionIfEq) != 0 {
			if i++; i == len(args) || parsed.has(next&optionIfEq) {
				return parsed, core.ErrSyntax
			}
		}
		if next == optionIfEq {
			parsed.expected = args[i]
		} else if next&timeouts != 0 {
			parsed.timeout = args[i]
		}
		parsed.given |= next
	}
	return parsed, nil
}

func (o *options) deadline(c *core.Call) (int64, error) {
	switch {
	case o.has(optionKeepTTL):
		return core.KeepDeadline, nil
	case !o.has(timeouts):
		return core.NoDeadline, nil
	}
	amount, err := core.Int(o.timeout)
	if err != nil {
		return 0, err
	}
	if amount <= 0 {
		return 0, c.ExpireTimeError()
	}
	return c.DeadlineFrom(amount, core.TimeUnit{Seconds: o.has(optionEX | optionEXAT), Relative: o.has(optionEX | optionPX)})
}
