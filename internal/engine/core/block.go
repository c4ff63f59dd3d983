package core

import (
	"bytes"
	"container/list"

	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/net/resp"
)

// Wait says what a blocking command waits for.
type Wait struct {
	Keys     [][]byte
	Type     keyspace.Type // the command is run again when one of Keys changes and holds this type
	Deadline int64         // Unix milliseconds, or NoDeadline
	// Args, if set, replace the command's when it is run again, as XREAD needs for "$".
	Args [][]byte
	// WakeIfGone also runs it again when the key is deleted or changes type.
	WakeIfGone bool
}

type waiter struct {
	client     *Client
	spec       *command.Spec
	args       [][]byte
	resp3      bool
	valueType  keyspace.Type
	wakeIfGone bool
	deadline   int64
	places     map[*waitQueue]*list.Element
}

// waitQueue holds the waiters on one key, in arrival order.
type waitQueue struct {
	db         int
	key        []byte
	waiters    list.List
	wakeIfGone int  // how many of them
	ready      bool // listed in Engine.ready
}

// CanBlock is false in a transaction or script, and for a Replay client.
func (c *Call) CanBlock() bool { return !c.engine.atomic && !c.InScript() && !c.client.Replay }

// ReadyKey returns the key that woke a blocked command, or nil on its first run.
// A woken command should look at that key alone, which may turn out to have expired.
func (c *Call) ReadyKey() []byte { return c.readyKey }

// Block parks the command, which must not have replied: "return c.Block(wait)".
// Its handler is run again for each ready key until it does not call Block; it
// keeps its place and first deadline. If it cannot block, the reply is a null array.
func (c *Call) Block(wait Wait) error {
	if !c.CanBlock() {
		c.Out.NullArray()
		return nil
	}
	c.blocked = true
	if c.client.waiter != nil {
		return nil
	}
	if wait.Args == nil {
		wait.Args = c.Args
	}
	w := &waiter{
		client: c.client, spec: c.Spec, resp3: c.Out.RESP3, places: map[*waitQueue]*list.Element{},
		valueType: wait.Type, wakeIfGone: wait.WakeIfGone, deadline: wait.Deadline,
	}
	for _, arg := range wait.Args {
		w.args = append(w.args, bytes.Clone(arg))
	}
	for _, key := range wait.Keys {
		w.join(c.engine.queueFor(c.db, key))
	}
	c.client.waiter = w
	c.engine.stats.Blocked++
	return nil
}

func (w *waiter) join(queue *waitQueue) {
	if w.places[queue] != nil {
		return
	}
	w.places[queue] = queue.waiters.PushBack(w)
	if w.wakeIfGone {
		queue.wakeIfGone++
	}
}

func (e *Engine) queueFor(db int, key []byte) *waitQueue {
	d := &e.dbs[db]
	if d.waiting == nil {
		d.waiting = map[string]*waitQueue{}
	}
	queue := d.waiting[string(key)]
	if queue == nil {
		queue = &waitQueue{db: db, key: append([]byte{}, key...)}
		d.waiting[string(key)] = queue
	}
	return queue
}

// Wake has the clients blocked on key run again, after a change that Changed was not told of.
func (c *Call) Wake(key []byte) { c.engine.markReady(c.engine.dbs[c.db].waiting[string(key)]) }

// Deadline returns when the client's blocked command times out, in Unix
// milliseconds, or NoDeadline. The host keeps the timer, and calls Engine.Unblock.
func (c *Client) Deadline() int64 {
	if c.waiter == nil {
		return NoDeadline
	}
	return c.waiter.deadline
}

// Unblock abandons a client's blocked command, and reports whether there was
// one. The host then owes the reply, which for a timeout is always a null array.
func (e *Engine) Unblock(client *Client) bool {
	w := client.waiter
	if w == nil {
		return false
	}
	for queue, place := range w.places {
		queue.waiters.Remove(place)
		if w.wakeIfGone {
			queue.wakeIfGone--
		}
		if queue.waiters.Len() == 0 {
			delete(e.dbs[queue.db].waiting, string(queue.key))
		}
	}
	client.waiter = nil
	e.stats.Blocked--
	return true
}

func (e *Engine) markReady(queue *waitQueue) {
	if queue != nil && !queue.ready {
		queue.ready = true
		e.ready = append(e.ready, queue)
	}
}

// serveWaiters runs blocked commands until no key is ready; one that is served may ready another key.
func (e *Engine) serveWaiters() {
	for i := 0; i < len(e.ready); i++ {
		e.ready[i].ready = false
		e.serveQueue(e.ready[i])
	}
	clear(e.ready)
	e.ready = e.ready[:0]
}

func (e *Engine) serveQueue(queue *waitQueue) {
	var out resp.Writer
	for place := queue.waiters.Front(); place != nil; {
		w, _ := place.Value.(*waiter)
		place = place.Next()
		entry := e.table(queue.db).Find(queue.key)
		if !entry.Exists() && queue.wakeIfGone == 0 {
			return
		}
		if !w.wakeIfGone && (!entry.Exists() || entry.Type() != w.valueType) {
			continue
		}
		out = resp.Writer{Buf: out.Buf[:0], RESP3: w.resp3}
		c := e.begin(w.client, queue.db, w.spec, w.args, &out)
		c.readyKey = queue.key
		result := e.run(c)
		e.flushEffects()
		if result != Blocked && e.Unblock(w.client) && e.Hooks.Unblocked != nil {
			e.Hooks.Unblocked(w.client, out.Buf)
		}
	}
}
