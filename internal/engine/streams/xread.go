package streams

import (
	"bytes"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
)

const (
	errUndelivered core.Error = "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option."
	errKeyGone     core.Error = "UNBLOCKED the stream key no longer exists"
	errGroupGone   core.Error = "NOGROUP the consumer group this client was blocked on no longer exists"

	// wokenCount bounds the reply to a blocked read that has no COUNT.
	wokenCount = 1000
)

// readRequest is the arguments of XREAD or XREADGROUP.
type readRequest struct {
	keys, ids [][]byte
	count     int64 // 0 for no limit
	blocking  bool
	deadline  int64

	grouped         bool
	group, consumer []byte
	noAck           bool
}

func (r *readRequest) parse(c *core.Call) error {
	for args := c.Args[1:]; len(args) > 0; {
		if len(args) > 1 && core.Is(args[0], "streams") {
			return r.parseStreams(c, args[1:])
		}
		used, err := r.parseOption(c, args)
		if err != nil {
			return err
		}
		args = args[used:]
	}
	return core.ErrSyntax
}

func (r *readRequest) parseOption(c *core.Call, args [][]byte) (used int, err error) {
	const groupWords = 3
	switch {
	case len(args) > 1 && core.Is(args[0], "count"):
		r.count, err = core.Int(args[1])
		r.count = max(r.count, 0)
		return 2, err
	case len(args) > 1 && core.Is(args[0], "block"):
		if c.InScript() && !c.Level().ScriptsMayCallBlocking() {
			return 0, core.Error("ERR " + string(c.Args[0]) + " command is not allowed with BLOCK option from scripts")
		}
		r.blocking = true
		r.deadline, err = c.TimeoutMillis(args[1])
		return 2, err
	case len(args) >= groupWords && core.Is(args[0], "group"):
		r.grouped, r.group, r.consumer = true, args[1], args[2]
		return groupWords, groupOnly(c, "GROUP")
	case core.Is(args[0], "noack"):
		r.noAck = true
		return 1, groupOnly(c, "NOACK")
	}
	return 0, core.ErrSyntax
}

func groupOnly(c *core.Call, option string) error {
	if c.Spec.ID == command.XReadGroup {
		return nil
	}
	return core.Error("ERR The " + option + " option is only supported by XREADGROUP. You called XREAD instead.")
}

func (r *readRequest) parseStreams(c *core.Call, args [][]byte) error {
	if len(args)%2 != 0 {
		return unbalanced(c)
	}
	if c.Spec.ID == command.XReadGroup && !r.grouped {
		return core.Error("ERR Missing GROUP option for XREADGROUP")
	}
	r.keys, r.ids = args[:len(args)/2], args[len(args)/2:]
	return nil
}

func unbalanced(c *core.Call) error {
	name, choices := "XREAD", "an ID or '$'"
	if c.Level().RevisedErrors() {
		if name, choices = "'xread'", "an ID, '+', or '$'"; c.Spec.ID == command.XReadGroup {
			name, choices = "'xreadgroup'", "an ID or '>'"
		}
	}
	return core.Error("ERR Unbalanced " + name + " list of streams: for each stream key " + choices + " must be specified.")
}

func meaninglessInGroup(sign string) error {
	return core.Error("ERR The " + sign + " ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer " +
		"by specifying a proper ID, or use the > ID to get new messages. The " + sign + " ID would just return an empty result set.")
}

// beforeLastEntry returns the ID that "+" stands for.
func (s *stream) beforeLastEntry() id {
	if s == nil {
		return id{}
	}
	last, _ := s.lastEntry()
	if before, ok := last.id.previous(); ok {
		return before
	}
	return id{}
}

// source is one stream of a read.
type source struct {
	key    []byte
	stream *stream // nil if the key is missing
	after  id      // for a group, the largest ID means the entries not yet delivered
}

func (r *readRequest) open(c *core.Call, i int) (from source, err error) {
	from.key = r.keys[i]
	if from.stream, err = core.Read[*stream](c, from.key); err != nil {
		return from, err
	}
	if r.grouped && from.stream.group(r.group) == nil {
		return from, noKeyOrGroup(from.key, r.group, " in XREADGROUP with GROUP option")
	}
	switch arg := string(r.ids[i]); {
	case r.grouped && (arg == "$" || arg == "+" && c.Level().RevisedErrors()):
		err = meaninglessInGroup(string(r.ids[i]))
	case arg == "+" && !r.grouped:
		from.after = from.stream.beforeLastEntry()
	case arg == ">" && !r.grouped:
		err = errUndelivered
	case arg == ">":
		from.after = largestID()
	case arg != "$":
		from.after, err = idArgument(r.ids[i])
	case from.stream != nil:
		from.after = from.stream.last
	}
	return from, err
}

// xread serves XREAD and XREADGROUP.
func xread(c *core.Call) error {
	const usualSources = 4
	var r readRequest
	if err := r.parse(c); err != nil {
		return err
	}
	woken := c.ReadyKey() != nil
	if woken {
		if err := r.narrowToReadyKey(c); err != nil {
			return err
		}
	}
	sources := make([]source, 0, usualSources)
	for i := range r.keys {
		from, err := r.open(c, i)
		if err != nil {
			return err
		}
		sources = append(sources, from)
	}
	switch served, err := r.serve(c, sources); {
	case served || err != nil:
		return err
	case !r.blocking:
		c.Out.NullArray()
		return nil
	case woken:
		return c.Block(core.Wait{})
	}
	return r.block(c, sources)
}

func (r *readRequest) narrowToReadyKey(c *core.Call) error {
	i := slices.IndexFunc(r.keys, func(key []byte) bool { return bytes.Equal(key, c.ReadyKey()) })
	r.keys, r.ids = r.keys[i:i+1], r.ids[i:i+1]
	if c.Level().RerunsWokenReads() {
		return nil
	}
	if r.count == 0 {
		r.count = wokenCount
	}
	if !r.grouped {
		return nil
	}
	s, err := core.Write[*stream](c, r.keys[0])
	switch {
	case s == nil || err != nil:
		return errKeyGone
	case s.group(r.group) == nil:
		return errGroupGone
	}
	return nil
}

// block waits for entries after the IDs that "$" stands for now.
func (r *readRequest) block(c *core.Call, sources []source) error {
	args := slices.Clone(c.Args)
	for i, from := range sources {
		if string(r.ids[i]) == "$" {
			args[len(args)-len(sources)+i] = from.after.text()
		}
	}
	return c.Block(core.Wait{Keys: r.keys, Type: keyspace.Stream, Deadline: r.deadline, Args: args, WakeIfGone: r.grouped})
}

// serve replies with the streams that have something to give, unless there are none.
func (r *readRequest) serve(c *core.Call, sources []source) (served bool, err error) {
	start := len(c.Out.Buf)
	mark, streams := c.Out.Defer(), 0
	for _, from := range sources {
		if !r.ready(from) {
			r.passOver(c, from)
			continue
		}
		// Only a plain read or a history can be repeated, by naming one stream many times.
		if err := c.CheckReply(0); err != nil && (!r.grouped || from.after != largestID()) {
			return false, err
		}
		streams++
		if !c.Out.RESP3 {
			c.Out.Array(2)
		}
		c.Out.Bulk(from.key)
		if err := r.serveStream(c, from); err != nil {
			return false, err
		}
	}
	switch {
	case streams == 0:
		c.Out.Buf = c.Out.Buf[:start]
	case c.Out.RESP3:
		c.Out.SetMap(mark, streams)
	default:
		c.Out.SetArray(mark, streams)
	}
	return streams > 0, nil
}

func (r *readRequest) ready(from source) bool {
	if r.grouped {
		if from.after != largestID() {
			return true
		}
		from.after = from.stream.group(r.group).last
	}
	if from.stream == nil || from.stream.tail == nil || !from.after.less(from.stream.tail.last) {
		return false
	}
	top, found := from.stream.lastEntry()
	return found && from.after.less(top.id)
}

// passOver notes a consumer's attempt on a stream that has nothing for it.
func (r *readRequest) passOver(c *core.Call, from source) {
	if !r.grouped || !c.Level().ConsumerActivity() {
		return
	}
	if s, _ := core.Write[*stream](c, from.key); s != nil { // it has been opened before
		groupChange{c, from.key, s.group(r.group)}.consumer(r.consumer)
	}
}

func (r *readRequest) serveStream(c *core.Call, from source) error {
	first, _ := from.after.next()
	if !r.grouped {
		writeEntries(c.Out, from.stream.ascending(first, largestID()), r.count)
		return nil
	}
	s, err := core.Write[*stream](c, from.key)
	if err != nil {
		return err
	}
	change := groupChange{c, from.key, s.group(r.group)}
	if member := change.consumer(r.consumer); from.after == largestID() {
		r.deliverNew(change, member)
	} else {
		r.deliverAgain(change, member, first)
	}
	return nil
}

func (r *readRequest) deliverNew(x groupChange, member *consumer) {
	c, g := x.call, x.group
	first, _ := g.last.next()
	mark, written := c.Out.Defer(), 0
	for e := range g.stream.ascending(first, largestID()) {
		writeEntry(c.Out, &e)
		if g.advance(e.id, c.Level()); !r.noAck {
			d := g.assign(e.id, member)
			d.record(c.Now(), 1)
			member.active = c.Now()
			x.delivered(d)
		}
		if written++; int64(written) == r.count {
			break
		}
	}
	c.Out.SetArray(mark, written)
	x.moved()
}

// deliverAgain serves a consumer's own pending entries. A deleted one comes as its ID alone.
func (r *readRequest) deliverAgain(x groupChange, member *consumer, first id) {
	c := x.call
	mark, written := c.Out.Defer(), 0
	for d := range member.pending.from(first) {
		if e, found := x.group.stream.find(d.id); found {
			writeEntry(c.Out, &e)
			d.record(c.Now(), d.count+1)
			x.delivered(d)
		} else {
			c.Out.Array(2)
			writeID(c.Out, d.id)
			c.Out.NullArray()
		}
		if written++; int64(written) == r.count {
			break
		}
	}
	c.Out.SetArray(mark, written)
}
