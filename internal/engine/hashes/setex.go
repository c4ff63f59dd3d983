package hashes

import (
	"math"

	"warmfront/internal/engine/core"
)

// presence is what HSETEX demands of the key or of every field.
type presence uint8

const (
	either presence = iota
	absent
	present
)

func (p presence) allows(exists bool) bool { return p == either || exists == (p == present) }

type setOptions struct {
	key, fields presence // NX or XX, as in Valkey; FNX or FXX
	deadline    int64    // core.NoDeadline if none is given
	keep        bool
	pairs       [][]byte
}

const (
	errTwoLifetimes       core.Error = "ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified"
	errTwoFieldConditions core.Error = "ERR Only one of FXX or FNX arguments can be specified"
)

func parseSetOptions(c *core.Call) (options setOptions, err error) {
	args := c.Args[2:]
	for len(args) > 0 && !core.Is(args[0], "fields") {
		if args, err = options.parseOne(c, args); err != nil {
			return options, err
		}
	}
	const shortest = 4 // FIELDS 1 field value
	if len(args) < shortest {
		return options, c.ArityError()
	}
	count, err := core.IntBetween(args[1], 1, math.MaxInt32, "ERR invalid number of fields")
	if options.pairs = args[2:]; err == nil && int64(len(options.pairs)) != 2*count {
		err = c.ArityError()
	}
	return options, err
}

// parseOne reads the first option, and returns the arguments after it.
func (o *setOptions) parseOne(c *core.Call, args [][]byte) (rest [][]byte, err error) {
	word, repeatable := args[0], c.Client().Replay
	unit, timed := parseUnit(word)
	keep := core.Is(word, "keepttl")
	switch {
	case (timed || keep) && (o.keep || o.deadline != core.NoDeadline) && !repeatable:
		err = errTwoLifetimes
	case timed && len(args) == 1:
		err = core.Error("ERR missing expire time")
	case timed:
		args = args[1:]
		o.deadline, err = parseDeadline(c, args[0], unit)
	case keep:
		o.keep = true
	case core.Is(word, "fnx") || core.Is(word, "fxx"):
		if o.fields != either && !repeatable {
			err = errTwoFieldConditions
		}
		o.fields = absentIf(core.Is(word, "fnx"))
	case core.Is(word, "nx") || core.Is(word, "xx"):
		wanted := absentIf(core.Is(word, "nx"))
		if o.key != either && o.key != wanted {
			err = core.ErrSyntax
		}
		o.key = wanted
	default:
		err = core.Error("ERR unknown argument: " + core.Printable(word))
	}
	return args[1:], err
}

func absentIf(yes bool) presence {
	if yes {
		return absent
	}
	return present
}

func (o *setOptions) allow(hash *Hash) bool {
	for i := 0; i < len(o.pairs) && o.fields != either; i += 2 {
		if _, exists := hash.get(o.pairs[i]); !o.fields.allows(exists) {
			return false
		}
	}
	return o.key.allows(hash.Len() > 0)
}

func hsetex(c *core.Call) error {
	options, err := parseSetOptions(c)
	if err != nil {
		return err
	}
	hash, err := create(c, firstOfEach(options.pairs))
	if err != nil {
		return err
	}
	allowed := options.allow(hash)
	if c.ReplyFlag(allowed); !allowed {
		return nil
	}
	fields := make([][]byte, 0, len(options.pairs)/2)
	for pairs := options.pairs; len(pairs) > 0; pairs = pairs[2:] {
		fields = append(fields, pairs[0])
		if hash.put(c.Options(), pairs[0], pairs[1]); options.deadline != core.NoDeadline {
			hash.retime(pairs[0], options.deadline)
		} else if !options.keep {
			hash.persist(pairs[0])
		}
	}
	c.Changed(c.Args[1], core.ClassHash, "hset")
	switch {
	case options.deadline == core.NoDeadline:
		propagateKept(c, hash, options.pairs)
	case c.Passed(options.deadline):
		return deleteAgain(c, fields)
	default:
		propagate(c, "HSET", options.pairs)
		announceTimed(c, fields, options.deadline)
	}
	return nil
}

// deleteAgain removes fields that were written with a deadline in the past. The hash is
// stored first, so that a key made only for them is announced as deleted too.
func deleteAgain(c *core.Call, fields [][]byte) error {
	c.Commit()
	hash, err := core.Write[*Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	for _, field := range fields {
		hash.Remove(field)
	}
	announceDeleted(c, fields)
	return nil
}
