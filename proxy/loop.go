package proxy

import (
	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/blocking"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/fanout"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/gather"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/proxy/internal/scripts"
	"warmfront/proxy/internal/txn"
	"warmfront/router"
)

// loop is what the clients of one event loop share: its part of each package.
type loop struct {
	server *Server
	worker *session.Worker
	ticker *reactor.Timer

	pool     *deliver.Pool
	placer   *plan.Placer
	cache    *localcache.Cache
	gate     *gate.Gate
	drain    *gate.Drain
	requests *request.Loop

	fanout   fanout.Loop
	gather   *gather.Loop
	txn      txn.Loop
	scripts  scripts.Loop
	blocking *blocking.Loop
}

func newLoop(s *Server, worker *session.Worker) *loop {
	l, events := &loop{server: s, worker: worker}, worker.Loop()
	l.pool = deliver.NewPool(events, s.config, s.router, &s.scripts, l.takeTable)
	l.placer = plan.NewPlacer(l.pool, s.config)
	l.gate = gate.New(events, s.router, l.pool, l.placer, &s.scripts)
	l.drain = gate.NewDrain(events, l.pool, func(began int64) bool { return l.requests.LeftBehind(began) || l.blocking.Withdrawing() })
	l.cache = s.tier.NewCache(cacheHost{events, l.pool, l.gate})
	l.requests = request.NewLoop(events, s.tier, l.cache, l.placer)

	l.fanout = fanout.Loop{
		Config: s.config, Placer: l.placer, Tier: s.tier, Cache: l.cache, Hub: s.sessions.Hub(),
		Move: func() *fleetstatus.Move { return s.router.Status().Move },
	}
	l.gather = gather.NewLoop(events, s.config, s.log, l.placer)
	l.txn = txn.Loop{Config: s.config, Placer: l.placer, Gate: l.gate}
	l.scripts = scripts.Loop{Registry: &s.scripts, Placer: l.placer, Remark: func() { s.router.Command([]string{"remark"}, func([]byte, error) {}) }}
	l.blocking = blocking.NewLoop(events, l.pool, l.placer, l.gate)

	events.Post(func() {
		l.gate.Follow(nil, l.pool.Table())
		l.ticker = events.AfterFunc(localcache.TickInterval, l.tick)
	})
	return l
}

func (l *loop) tick() {
	l.ticker.Reset(localcache.TickInterval)
	l.cache.Tick()
	l.pool.CloseIdle()
}

// takeTable makes the loop route by a new table, and calls taken when all that it
// began by earlier ones has ended.
func (l *loop) takeTable(next *router.Table, taken func()) {
	if l.pool.Reroutes(next) {
		l.reroute(next)
	} else {
		l.pool.Use(next)
	}
	l.drain.Finish(taken)
}

func (l *loop) reroute(next *router.Table) {
	previous := l.pool.Table()
	l.drain.Reroute()
	l.cache.Reset()
	l.pool.Use(next)
	for conn := range l.worker.Clients() {
		c := clientOf(conn)
		if c.txn.Follow(next); !c.blocking.Blocked() {
			l.drain.Hold(conn)
		}
	}
	l.blocking.Follow()
	l.gate.Follow(previous, next)
	if l == l.server.loops[0] {
		l.server.relay.Sync(l.drain.Await())
	}
}

// cacheHost is a loop as a localcache.Host.
type cacheHost struct {
	*reactor.Loop
	pool *deliver.Pool
	gate *gate.Gate
}

func (cacheHost) Now() int64 { return reactor.Now() }

func (h cacheHost) Source(db int, key []byte) localcache.Shard {
	if !h.gate.Passes(db, key) {
		return nil
	}
	return h.pool.Table().Locate(db, key)
}

func (h cacheHost) Connect(shard localcache.Shard, options link.Options) localcache.Link {
	routed, _ := shard.(*router.Shard) // it came from Source
	return h.pool.NewLink(routed, options)
}
