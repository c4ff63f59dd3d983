package deliver

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

var (
	multiCommand = resp.AppendStrings(nil, "MULTI")
	execCommand  = resp.AppendStrings(nil, "EXEC")
)

// Transaction is one MULTI … EXEC on one shard. It is sent in one piece, so it can share a
// link with other clients' commands.
type Transaction struct {
	// Writes says that WAIT is to answer for it.
	Writes bool
	// Scripts is those among its commands. They are held to Rights, unless that is nil;
	// then it may overtake earlier commands, and later ones may overtake it.
	Scripts []Script
	Rights  []string

	client      *Client
	shard       *router.Shard
	watched     *borrowedLink // nil unless it runs under a WATCH
	base, state State         // of the link, and after the commands so far
	commands    [][]byte

	unanswered int
	done       func()

	// The outcome: a reply for each command, or an error, or neither if a watched key changed.
	results [][]byte
	failure []byte
	refusal []byte // the shard's own words for the failure
	// unguarded says that the shard refused MULTI, and so took each command by itself.
	unguarded bool
}

// NewTransaction returns an empty one.
func (c *Client) NewTransaction(shard *router.Shard) *Transaction {
	return &Transaction{client: c, shard: shard, base: c.State(), state: c.State()}
}

// Shard returns where it runs.
func (t *Transaction) Shard() *router.Shard { return t.shard }

// Add appends a command, which it keeps, to run in some state, and returns its place.
func (t *Transaction) Add(state State, raw []byte) int {
	t.enter(state)
	t.commands = append(t.commands, raw)
	return len(t.commands) - 1
}

func (t *Transaction) enter(state State) {
	if state.DB != t.state.DB {
		t.commands = append(t.commands, selectCommand(state.DB))
	}
	if state.RESP3 != t.state.RESP3 {
		version := "2"
		if state.RESP3 {
			version = "3"
		}
		t.commands = append(t.commands, resp.AppendStrings(nil, "HELLO", version))
	}
	t.state = state
}

func selectCommand(db int) []byte { return resp.AppendStrings(nil, "SELECT", strconv.Itoa(db)) }

// Send sends the transaction, and calls done when its outcome is known.
func (t *Transaction) Send(done func()) {
	slot, isSlot := t.shard.Slot()
	switch {
	case t.watched != nil:
		t.sendBorrowed(t.watched, t.shard, false, func() {
			if !t.Ran() && t.client.pool.redirectsWatch(t.watched, t.refusal) {
				t.failure = nil
			}
			done()
		})
	case isSlot:
		t.client.enqueue(slot, queued{transaction: t, done: done})
	default:
		t.attempt(t.shard, false, done)
	}
}

// attempt sends it to one server. asking says that a node of a Redis Cluster has sent it there by ASK.
func (t *Transaction) attempt(node *router.Shard, asking bool, done func()) {
	pool := t.client.pool
	if t.failure, t.refusal = nil, nil; t.Rights == nil {
		t.sendOn(pool.shared(node, t.base.RESP3, t.base.DB), node, asking, done)
	} else {
		t.sendBorrowed(pool.borrow(linkKind{State: t.base, shard: node, rights: rightsKey(t.Rights)}), node, asking, done)
	}
}

func (t *Transaction) sendBorrowed(b *borrowedLink, node *router.Shard, asking bool, done func()) {
	pool := t.client.pool
	pool.restrict(b, t.Rights, func(failure []byte) {
		if t.failure = failure; failure != nil {
			done()
			return
		}
		t.sendOn(b.Link, node, asking, func() {
			if t.unguarded {
				b.Close() // no EXEC has ended its WATCH
			}
			pool.giveBack(b)
			done()
		})
	})
}

func (t *Transaction) sendOn(l *link.Link, node *router.Shard, asking bool, done func()) {
	for _, script := range t.Scripts {
		t.client.pool.scripts.Load(l, script.Spec, script.Args)
	}
	if t.Writes {
		t.client.noteWrite(node, l)
	}
	t.enter(t.base) // inside the transaction, so that the link's state changes twice or not at all
	t.unanswered, t.done = len(t.commands)+2, done
	if asking {
		l.Send(askingCommand, link.Discard)
	}
	l.Send(multiCommand, t)
	for _, raw := range t.commands {
		l.Send(raw, t)
	}
	l.Send(execCommand, t)
}

// Receive takes the reply to MULTI, to a queued command, or to EXEC.
func (t *Transaction) Receive(frame []byte) {
	if t.unanswered == len(t.commands)+2 && resp.IsError(frame) && !link.Failed(frame) {
		t.fail(fmt.Sprintf("ERR shard %s refused MULTI (%s); the commands ran one by one, and may have taken effect",
			t.shard.Name(), merge.Text(frame)))
		t.unguarded, t.refusal = true, t.failure
	}
	if t.unanswered--; t.unanswered > 0 {
		if resp.IsError(frame) && t.failure == nil {
			t.refusal = bytes.Clone(frame)
			// The client was told QUEUED, so it learns the reason with EXEC's reply.
			t.fail("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(string(merge.Text(frame)), "ERR "))
		}
		return
	}
	switch kind, n, elements := resp.Header(bytes.Clone(frame)); {
	case t.unguarded:
	case kind == resp.KindError && (t.failure == nil || link.Failed(frame)):
		t.failure = bytes.Clone(frame)
		t.refusal = t.failure
	case kind == resp.KindError, n < 0:
	case kind == resp.KindArray && n == int64(len(t.commands)):
		t.results, t.failure = make([][]byte, n), nil
		for i := range t.results {
			t.results[i], elements = resp.Next(elements)
		}
	default:
		t.fail(merge.Unexpected)
	}
	t.done()
}

func (t *Transaction) fail(text string) {
	var out resp.Writer
	out.Error(text)
	t.failure = out.Buf
}

// Ran reports whether each command has a result of its own.
func (t *Transaction) Ran() bool { return t.results != nil }

// Failure returns the error of a transaction that has not run, or nil if a watched key changed.
func (t *Transaction) Failure() []byte { return t.failure }

// MayHaveRun reports whether one without results may have changed something.
func (t *Transaction) MayHaveRun() bool {
	return t.unguarded || link.InDoubt(t.failure)
}

// Result returns the reply to the command at a place.
func (t *Transaction) Result(place int) []byte {
	if t.results == nil {
		return t.failure
	}
	return t.results[place]
}

// Explain writes why a transaction that the client did not ask for has failed.
func (t *Transaction) Explain(out *resp.Writer) {
	if t.refusal == nil {
		out.Error(merge.Unexpected)
	}
	out.Raw(t.refusal)
}
