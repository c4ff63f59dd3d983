package streams

import (
	"bytes"

	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

const (
	errZeroID      core.Error = "ERR The ID specified in XADD must be greater than 0-0"
	errIDTooSmall  core.Error = "ERR The ID specified in XADD is equal or smaller than the target stream top item"
	errExhausted   core.Error = "ERR The stream has exhausted the last possible ID, unable to add more items"
	errEntryTooBig core.Error = "ERR Elements are too large to be stored"
)

// newID is XADD's ID argument: "*", "ms-*" or a whole ID.
type newID struct {
	id
	hasMS, hasSeq bool
}

func parseNewID(arg []byte) (newID, error) {
	if string(arg) == "*" {
		return newID{}, nil
	}
	msText, open := bytes.CutSuffix(arg, []byte("-*"))
	if open && bytes.IndexByte(msText, '-') >= 0 {
		return newID{}, errInvalidID
	}
	parsed, err := idArgument(msText)
	return newID{id: parsed, hasMS: true, hasSeq: !open}, err
}

// after resolves the ID for a stream whose last one is given.
func (n newID) after(last id, now int64) (id, error) {
	following, room := last.next()
	switch {
	case !room:
		return id{}, errExhausted
	case !n.hasMS && uint64(now) > last.ms:
		return id{ms: uint64(now)}, nil
	case !n.hasMS, !n.hasSeq && n.ms == following.ms:
		return following, nil
	case !last.less(n.id):
		return id{}, errIDTooSmall
	}
	return n.id, nil
}

// addRequest is the arguments of XADD, or the part of them that XTRIM shares.
type addRequest struct {
	trimming
	limitGiven bool
	mustExist  bool
	id         newID
	pairs      [][]byte
}

func (r *addRequest) parseAdd(c *core.Call) (err error) {
	for args := c.Args[2:]; len(args) > 0; {
		rest, err := r.parseTrimOption(args)
		switch {
		case err != nil:
			return err
		case len(rest) < len(args):
			args = rest
		case core.Is(args[0], "nomkstream"):
			r.mustExist, args = true, args[1:]
		default:
			if r.id, err = parseNewID(args[0]); err != nil {
				return err
			}
			r.pairs, args = args[1:], nil
		}
	}
	switch err = r.settleLimit(c); {
	case err != nil:
		return err
	case len(r.pairs) == 0 || len(r.pairs)%2 != 0:
		return c.ArityError()
	case r.id.hasSeq && r.id.isZero():
		return errZeroID
	}
	return nil
}

// parseTrimOption returns the arguments after one option, or all of them if they start with none.
func (r *addRequest) parseTrimOption(args [][]byte) (rest [][]byte, err error) {
	switch {
	case len(args) < 2:
		return args, nil
	case core.Is(args[0], "maxlen"):
		return r.parseThreshold(byLength, args[1:])
	case core.Is(args[0], "minid"):
		return r.parseThreshold(byID, args[1:])
	case core.Is(args[0], "limit"):
		r.limitGiven = true
		r.limit, err = core.NonNegative(args[1], "ERR The LIMIT argument must be >= 0.")
		return args[2:], err
	}
	return args, nil
}

func (r *addRequest) parseThreshold(by trimStrategy, args [][]byte) (rest [][]byte, err error) {
	if r.by != noTrim {
		return nil, core.Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	r.by = by
	if mode := string(args[0]); len(args) > 1 && (mode == "~" || mode == "=") {
		r.approximate, args = mode == "~", args[1:]
	}
	if by == byLength {
		r.maxLength, err = core.NonNegative(args[0], "ERR The MAXLEN argument must be >= 0.")
	} else {
		r.minID, err = idArgument(args[0])
	}
	return args[1:], err
}

// settleLimit checks LIMIT, and gives an approximate trim its default one.
func (r *addRequest) settleLimit(c *core.Call) error {
	const (
		nodesPerTrim   = 100
		unboundedNodes = 10_000 // the limit when nodes have no set number of entries
		largestDefault = 1_000_000
	)
	switch {
	case r.limit > 0 && r.by == noTrim:
		return core.Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case c.Client().Replay:
		r.limit = 0
	case r.limitGiven && !r.approximate:
		return core.Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case !r.limitGiven && r.approximate:
		r.limit = unboundedNodes
		if perNode := int64(c.Options().StreamNodeMaxEntries); perNode > 0 {
			r.limit = min(perNode, largestDefault/nodesPerTrim) * nodesPerTrim
		}
	}
	return nil
}

func xadd(c *core.Call) error {
	var r addRequest
	if err := r.parseAdd(c); err != nil {
		return err
	}
	key := c.Args[1]
	s, err := core.Write[*stream](c, key)
	if s == nil && err == nil && !r.mustExist {
		s, err = core.Create[*stream](c, key)
	}
	if s == nil {
		c.Out.Null()
		return err
	}
	at, err := r.id.after(s.last, c.Now())
	if err != nil {
		return err
	}
	if totalBytes(r.pairs)+len(r.pairs)*listpack.MaxIntText > listpack.MaxBytes {
		return errEntryTooBig
	}
	options := c.Options()
	s.add(at, r.pairs, nodeLimits{int64(options.StreamNodeMaxBytes), int64(options.StreamNodeMaxEntries)})
	c.Changed(key, core.ClassStream, "xadd")
	trimmed := s.trim(&r.trimming) > 0
	if trimmed {
		c.Notify(key, core.ClassStream, "xtrim")
	}
	if c.Propagating() && (!r.id.hasSeq || r.approximate) {
		propagateAdd(c, s, r.pairs, trimmed)
	}
	writeID(c.Out, at)
	return nil
}

// propagateAdd names the ID and the exact length left, which a replica could not work out.
func propagateAdd(c *core.Call, s *stream, pairs [][]byte, trimmed bool) {
	const usualArgs = 16
	args := append(make([][]byte, 0, usualArgs), c.Args[1])
	if trimmed {
		args = append(args, []byte("MAXLEN"), c.Decimal(s.length))
	}
	c.Propagate("XADD", append(append(args, s.last.text()), pairs...)...)
}

func (r *addRequest) parseTrim(c *core.Call) error {
	for args := c.Args[2:]; len(args) > 0; {
		rest, err := r.parseTrimOption(args)
		if err != nil {
			return err
		}
		if len(rest) == len(args) {
			return core.ErrSyntax
		}
		args = rest
	}
	if r.by == noTrim && r.limit == 0 {
		return core.Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	}
	return r.settleLimit(c)
}

func xtrim(c *core.Call) error {
	var r addRequest
	if err := r.parseTrim(c); err != nil {
		return err
	}
	key := c.Args[1]
	s, err := core.Write[*stream](c, key)
	if s == nil {
		c.Out.Int(0)
		return err
	}
	removed := s.trim(&r.trimming)
	if removed > 0 {
		c.Changed(key, core.ClassStream, "xtrim")
		c.Propagate("XTRIM", key, []byte("MAXLEN"), c.Decimal(s.length))
	}
	c.Out.Int(removed)
	return nil
}
