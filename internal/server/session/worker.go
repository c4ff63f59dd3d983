package session

import (
	"iter"
	"maps"
	"time"

	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
)

const (
	// gatherLimit bounds how long replies that are ready wait for later ones, so
	// that a pipeline's replies can leave in one write.
	gatherLimit = 2 * time.Millisecond
	// sweepInterval is how often clients are checked against their time limits.
	sweepInterval = time.Second

	// What a worker keeps for reuse, so that an idle client holds no buffer.
	maxSpareBuffers    = 256
	maxSpareBufferSize = 2 * flushSize
	maxSpareReplies    = 8192
	maxSpareReplySize  = 2 << 10
)

// Worker is one event loop's clients and counters.
type Worker struct {
	server  *Server
	loop    *reactor.Loop
	clients map[int64]*Client
	stats   Stats
	meter   meter
	// heldBytes is the memory that unanswered commands take, those of closed clients too.
	heldBytes int

	gathering   []*Client // have replies that are ready but not written
	gatherTimer *reactor.Timer
	sweepTimer  *reactor.Timer
	paused      []*Client // wait for the end of CLIENT PAUSE
	pauseTimer  *reactor.Timer

	spareBuffers  [][]byte
	spareReplies  []*Reply
	spareCommands []*resp.Command // several, since a busy script lets other clients in
}

func newWorker(s *Server, loop *reactor.Loop) *Worker {
	w := &Worker{server: s, loop: loop, clients: make(map[int64]*Client)}
	loop.Post(func() {
		w.gatherTimer = loop.AfterFunc(gatherLimit, w.flushGathered)
		w.sweepTimer = loop.AfterFunc(sweepInterval, w.sweep)
		loop.OnPanic(w.suspectWaiters)
		w.pauseTimer = loop.AfterFunc(0, w.wakePaused)
	})
	return w
}

// Loop returns the worker's event loop. Any goroutine may call it.
func (w *Worker) Loop() *reactor.Loop { return w.loop }

// Clients yields the worker's clients, in no order.
func (w *Worker) Clients() iter.Seq[*Client] { return maps.Values(w.clients) }

func (w *Worker) admit(conn *reactor.Conn) *Client {
	c := newClient(w, conn)
	w.clients[c.id] = c
	w.server.directory.add(c)
	w.stats.Connections++
	c.executor = w.server.mode.Open(c)
	return c
}

// gather makes sure that c's ready replies are written within gatherLimit.
func (w *Worker) gather(c *Client) {
	if c.gathering {
		return
	}
	if len(w.gathering) == 0 {
		w.gatherTimer.Reset(gatherLimit)
	}
	c.gathering = true
	w.gathering = append(w.gathering, c)
}

func (w *Worker) flushGathered() {
	for _, c := range w.gathering {
		c.gathering = false
		c.flush()
	}
	clear(w.gathering)
	w.gathering = w.gathering[:0]
}

func (w *Worker) sweep() {
	w.sweepTimer.Reset(sweepInterval)
	w.meter.read(&w.stats, w.loop.Time())
	for _, c := range w.clients {
		c.restartWindow()
		c.enforceIdleTimeout()
		c.enforceOutputLimit()
		c.enforceBudget()
	}
}

func (w *Worker) takeBuffer() []byte {
	if buffer := pop(&w.spareBuffers); buffer != nil {
		return buffer
	}
	return make([]byte, 0, 4<<10)
}

func (w *Worker) returnBuffer(buffer []byte) {
	if cap(buffer) <= maxSpareBufferSize && len(w.spareBuffers) < maxSpareBuffers {
		w.spareBuffers = append(w.spareBuffers, buffer[:0])
	}
}

func (w *Worker) takeReply() *Reply {
	if r := pop(&w.spareReplies); r != nil {
		return r
	}
	return new(Reply)
}

func (w *Worker) returnReply(r *Reply) {
	if len(w.spareReplies) < maxSpareReplies {
		*r = Reply{command: keepIfSmall(r.command), early: resp.Writer{Buf: keepIfSmall(r.early.Buf)}}
		w.spareReplies = append(w.spareReplies, r)
	}
}

func keepIfSmall(buffer []byte) []byte {
	if cap(buffer) > maxSpareReplySize {
		return nil
	}
	return buffer[:0]
}

func (w *Worker) takeCommand() *resp.Command {
	if cmd := pop(&w.spareCommands); cmd != nil {
		return cmd
	}
	return new(resp.Command)
}

func (w *Worker) returnCommand(cmd *resp.Command) {
	cmd.Release()
	w.spareCommands = append(w.spareCommands, cmd)
}

// pop removes and returns the last item, or the zero value if there is none.
func pop[T []byte | *Reply | *resp.Command](stack *[]T) (item T) {
	if last := len(*stack) - 1; last >= 0 {
		item, (*stack)[last] = (*stack)[last], item
		*stack = (*stack)[:last]
	}
	return item
}
