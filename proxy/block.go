package proxy

import (
	"slices"
	"strconv"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/router"
)

// unblockRetry is the wait before a shard is asked again to end a command that had
// not reached it yet.
const unblockRetry = 5 * time.Millisecond

// blockage is a command that waits on links borrowed for it, to which no timeout applies.
//
// To end it early the shard is asked to, by CLIENT UNBLOCK, and its reply awaited.
// Closing the link instead would lose an element that is already on its way.
type blockage struct {
	client      *client
	waiting     []*loan
	interrupted bool
	withError   bool

	// For a command on keys, which may have to follow them to another shard:
	request   *request
	args      [][]byte             // see arguments
	since     int64                // when its timeout began
	displaced bool                 // it is being withdrawn, to be sent again
	wake      func(failure string) // nil unless it waits at the gate
}

// mayBlock reports whether a RouteBlocking command has asked to wait.
func mayBlock(spec *command.Spec, args [][]byte) bool {
	return spec.ID != command.XRead && spec.ID != command.XReadGroup || blockOption(args) > 0
}

// blockOption returns where a stream read has the word BLOCK, or 0.
func blockOption(args [][]byte) int {
	for i := 1; i < len(args) && !command.IsWord(args[i], "streams"); i++ {
		if command.IsWord(args[i], "block") {
			return i
		} else if command.IsWord(args[i], "group") {
			i += 2
		}
	}
	return 0
}

func (c *client) runBlocking(shard *router.Shard, spec *command.Spec, cmd *resp.Command) bool {
	if !c.AwaitAnswers() {
		return false
	}
	r, b := c.begin(shard, spec, cmd.Args), c.block()
	b.request, b.since = r, c.loop.worker.Loop().Time()
	b.start(shard, cmd.Raw)
	return true
}

func (b *blockage) start(shard *router.Shard, raw []byte) {
	ended := func(frame []byte) {
		if b.wasWithdrawn(frame) {
			b.resume("")
		} else {
			b.finish(frame)
		}
	}
	if slot, ok := shard.Slot(); ok {
		b.sendBySlot(slot, raw, ended)
	} else {
		b.send(shard, raw, link.Func(ended))
	}
}

func (b *blockage) finish(frame []byte) {
	c := b.client
	if c.Closed() {
		c.putBack(b.request.spec, b.arguments(), frame)
	}
	b.request.Receive(frame)
	c.unblock()
}

func (c *client) block() *blockage {
	c.blockage = &blockage{client: c}
	c.loop.blockages[c.blockage] = struct{}{}
	c.Block(c.blockage.interrupt)
	return c.blockage
}

func (c *client) unblock() {
	delete(c.loop.blockages, c.blockage)
	c.blockage = nil
	c.Unblocked()
}

func (b *blockage) send(shard *router.Shard, raw []byte, to link.Receiver) {
	b.sendAfter(nil, shard, raw, to)
}

// sendAfter sends a command that may block, after a preamble if there is one.
func (b *blockage) sendAfter(preamble []byte, shard *router.Shard, raw []byte, to link.Receiver) {
	l, kind := b.client.loop, b.client.loanKind(shard)
	kind.patient = true
	lent := l.borrow(kind)
	b.waiting = append(b.waiting, lent)
	if lent.clientID == "" {
		lent.Send(resp.AppendStrings(nil, "CLIENT", "ID"), link.Func(func(frame []byte) {
			_, id, _ := resp.Header(frame) // an error gives 0, which is nobody's
			lent.clientID = strconv.FormatInt(id, 10)
		}))
	}
	b.request.noteLink(shard, lent.Link)
	if preamble != nil {
		lent.Send(preamble, link.Discard)
	}
	lent.Send(raw, link.Func(func(frame []byte) {
		b.waiting = slices.DeleteFunc(b.waiting, func(other *loan) bool { return other == lent })
		if b.interrupted || b.displaced {
			lent.Retire() // a CLIENT UNBLOCK may still be on its way to it
		} else {
			l.giveBack(lent)
		}
		if b.interrupted && link.Failed(frame) {
			frame = b.interruption()
		}
		to.Receive(frame)
	}))
}

// interruption is the reply to a command that was ended by closing its link.
func (b *blockage) interruption() []byte {
	out := resp.Writer{RESP3: b.client.RESP3()}
	if b.withError {
		out.Error(session.UnblockedError)
	} else {
		out.NullArray()
	}
	return out.Buf
}

// interrupt ends the wait, for CLIENT UNBLOCK or because the client has gone.
func (b *blockage) interrupt(withError bool) {
	if !b.interrupted {
		b.interrupted, b.withError = true, withError
		for _, lent := range slices.Clone(b.waiting) {
			b.release(lent)
		}
		if b.wake != nil {
			b.wake("")
		}
	}
}

func (b *blockage) release(lent *loan) {
	l := b.client.loop
	retry := func() { l.worker.Loop().AfterFunc(unblockRetry, func() { b.release(lent) }) }
	switch {
	case !slices.Contains(b.waiting, lent):
	case !lent.Connected() || lent.clientID == "0" || lent.kind.shard.Endpoint().Err() != nil:
		lent.Close()
	case lent.clientID == "":
		retry()
	default:
		how := "TIMEOUT"
		if b.withError {
			how = "ERROR"
		}
		l.ask(lent.kind.shard, resp.AppendStrings(nil, "CLIENT", "UNBLOCK", lent.clientID, how), link.Func(func(frame []byte) {
			if !resp.IsError(frame) {
				retry()
			} else if slices.Contains(b.waiting, lent) {
				lent.Close()
			}
		}))
	}
}
