package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/session"
	"warmfront/localcache"
	"warmfront/router"
)

// loop is what the clients of one event loop share.
type loop struct {
	server *Server
	worker *session.Worker
	pool   *router.Pool
	cache  *localcache.Cache

	spareRequests []*request

	// Scratch space, valid within one call.
	keys    []command.Key
	encoded []byte
}

// maxKeptScratch bounds the scratch space that one huge command leaves behind.
const maxKeptScratch = 1 << 20

func newLoop(s *Server, worker *session.Worker) *loop {
	l := &loop{server: s, worker: worker}
	l.pool = s.router.NewPool(worker.Loop(), l.takeTable)
	l.cache = s.tier.NewCache(cacheHost{worker.Loop(), l.pool})
	worker.Loop().Post(l.tickCache)
	return l
}

// keysOf returns where a command's keys are. The next call reuses the slice.
func (l *loop) keysOf(spec *command.Spec, args [][]byte) []command.Key {
	if cap(l.keys) > maxKeptScratch/16 {
		l.keys = nil
	}
	l.keys = spec.Keys(args, l.keys[:0])
	return l.keys
}

// keepScratch keeps a buffer that was grown from l.encoded for the next use.
func (l *loop) keepScratch(buffer []byte) {
	if cap(buffer) <= maxKeptScratch {
		l.encoded = buffer[:0]
	}
}
