package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/links"
)

// loop is what the clients of one event loop share.
type loop struct {
	server *Server
	worker *session.Worker
	pool   *links.Pool
	cache  *localcache.Cache
	ticker *reactor.Timer

	gate      gate
	drain     drain
	blockages map[*blockage]struct{}

	idleLoans     map[loanKind][]*loan // oldest first
	spareRequests []*request
	gatherings    gatherQueue

	// Scratch space, valid within one call.
	keys    []command.Key
	encoded []byte
}

// maxKeptScratch bounds the scratch space that one huge command leaves behind.
const maxKeptScratch = 1 << 20

func newLoop(s *Server, worker *session.Worker) *loop {
	l := &loop{server: s, worker: worker, idleLoans: map[loanKind][]*loan{}, blockages: map[*blockage]struct{}{}}
	l.drain.lateWrites = lateWrites{}
	l.pool = links.NewPool(s.router, worker.Loop(), l.takeTable)
	l.cache = s.tier.NewCache(cacheHost{worker.Loop(), l})
	l.gate.readsReplicas = s.config.Current().ReadFromReplicas
	worker.Loop().Post(func() { l.gate.follow(l, nil, l.pool.Table()) })
	worker.Loop().Post(func() { l.ticker = worker.Loop().AfterFunc(localcache.TickInterval, l.tick) })
	return l
}

func (l *loop) tick() {
	l.ticker.Reset(localcache.TickInterval)
	l.cache.Tick()
	l.closeIdleLoans()
}

// background runs work off the loop, and afterwards then on it, even if work panics.
func (l *loop) background(work, then func()) {
	go func() {
		l.worker.Loop().Protect(work)
		l.worker.Loop().Post(then)
	}()
}

// keysOf returns where a command's keys are. The next call reuses the slice.
func (l *loop) keysOf(spec *command.Spec, args [][]byte) []command.Key {
	if cap(l.keys) > maxKeptScratch/16 {
		l.keys = nil
	}
	l.keys = spec.Keys(args, l.keys[:0])
	return l.keys
}
