package session

import (
	"iter"
	"maps"
	"time"

	"warmfront/internal/net/reactor"
	"warmfront/internal/server/session/input"
	"warmfront/internal/server/session/pause"
	"warmfront/internal/server/session/replies"
	"warmfront/internal/server/session/socket"
	"warmfront/internal/server/stats"
)

// sweepInterval is how often clients are checked against their time limits.
const sweepInterval = time.Second

// Worker is one event loop's clients, and what their parts share.
type Worker struct {
	server  *Server
	loop    *reactor.Loop
	clients map[int64]*Client

	sockets  socket.Env
	commands input.Pool
	replies  replies.Pool
	paused   pause.Waiters
	stranded strandWatch

	sweepTimer *reactor.Timer
	meter      stats.Meter
	stats      stats.Stats
}

func newWorker(s *Server, loop *reactor.Loop, loops int) *Worker {
	w := &Worker{server: s, loop: loop, clients: make(map[int64]*Client)}
	w.sockets = socket.Env{Loop: loop, Config: s.config, Log: s.log, Budget: s.budget, Stats: &w.stats}
	w.replies.Init(loop, loops, &w.stats, &s.slowLog)
	w.stranded = strandWatch{loop: loop, log: s.log, after: strandedAfter, watched: map[int64]bool{}}
	loop.Post(func() {
		w.sweepTimer = loop.AfterFunc(sweepInterval, w.sweep)
		loop.OnPanic(func() { w.stranded.suspect(w.Clients()) })
		w.paused.Start(loop)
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

func (w *Worker) sweep() {
	w.sweepTimer.Reset(sweepInterval)
	w.meter.Read(&w.stats, w.loop.Time())
	for _, c := range w.clients {
		c.replies.RestartWindow()
		w.closeIfIdle(c)
		c.socket.EnforceOutputLimit(c.replies.EarlyBytes())
		c.socket.EnforceBudget()
	}
}

func (w *Worker) closeIfIdle(c *Client) {
	timeout := w.server.config.Current().IdleTimeout
	c.socket.NoteReading()
	waiting := c.subscriptions.Any() || c.monitoring || c.flow.Waiting()
	if timeout > 0 && !waiting && time.Duration(w.loop.Time()-max(c.input.ArrivedAt(), c.socket.ReadAt())) > timeout {
		c.Close()
	}
}

// dismissRevoked closes the clients whose user is gone or has lost a channel that
// they subscribe to.
func (w *Worker) dismissRevoked() {
	for _, c := range w.clients {
		if c.User().Deleted() || !c.subscriptions.AllowedFor(c.User()) {
			c.stopPushes()
			c.CloseAfterReplies()
		}
	}
}

func (w *Worker) addTo(totals *Totals) {
	totals.AddLoop(&w.stats, w.meter.Rates)
	for _, c := range w.clients {
		if !c.Closed() {
			totals.AddClient(c.flow.BlockedOrPaused(), c.socket.Buffered(), c.Conn().Unread(), c.Conn().Unsent())
		}
	}
}

func (w *Worker) resetStats() { w.stats, w.meter = stats.Stats{}, stats.Meter{} }
