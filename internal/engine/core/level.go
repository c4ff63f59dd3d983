package core

import (
	"math"

	"warmfront/internal/command/dialect"
	"warmfront/internal/command/num"
	"warmfront/internal/format/rdb"
)

// Level says whose replies the command gives where versions differ.
func (c *Call) Level() dialect.Level { return c.engine.options.Level }

// SetLevel changes Options.Level alone, for an engine that answers in the place of several servers.
func (e *Engine) SetLevel(level dialect.Level) { e.options.Level = level }

// ReplyDouble writes a double with the level's digits.
func (c *Call) ReplyDouble(value float64) {
	var room [32]byte
	c.Out.DoubleText(num.AppendDouble(room[:0], value, c.Level()))
}

// ParseFloat reads a double argument as the level does.
func (c *Call) ParseFloat(arg []byte) (float64, bool) {
	value, ok := num.ParseFloat(arg)
	return value, ok && (!c.Level().DecimalScores() || num.IsDecimal(arg))
}

// AdmitsBound reports whether the level takes the spelling of a score's bound or a weight of SORT.
// What a primary or the log has accepted is taken at any level.
func (c *Call) AdmitsBound(text []byte) bool {
	return !c.Level().DecimalBounds() || c.client.Replay || num.IsDecimal(text)
}

// Negatable parses an integer argument whose sign gives a direction.
func (c *Call) Negatable(arg []byte) (int64, error) {
	if c.Level().RefusesUnnegatable() && !c.client.Replay {
		return IntBetween(arg, -math.MaxInt64, math.MaxInt64, "")
	}
	return Int(arg)
}

// KeepingEncoding returns options under which a DUMP payload is decoded to the form that it had
// on its server, whatever the limits there. The form shows: a packed hash keeps the order of its
// fields, and a packed sorted set drops the sign of a zero and ignores a negative offset.
func (o Options) KeepingEncoding(payload []byte) Options {
	const maxPacked = 1024 // beyond that a lookup would be slow
	p, err := rdb.PeekPayload(payload)
	if err != nil {
		return o
	}
	switch p.Layout {
	case rdb.TypeZSet, rdb.TypeZSet2:
		o.ZSetMaxListpackEntries = 0
	case rdb.TypeZSetListpack, rdb.TypeZSetZiplist:
		o.ZSetMaxListpackEntries, o.ZSetMaxListpackValue = maxPacked, math.MaxInt32
	case rdb.TypeHashListpack, rdb.TypeHashZiplist, rdb.TypeHashListpackEx:
		o.HashMaxListpackEntries, o.HashMaxListpackValue = maxPacked, math.MaxInt32
	default:
	}
	if o.Level.PackedScoresKeepSign() {
		o.ZSetMaxListpackEntries = 0 // here only a large one does
	}
	return o
}
