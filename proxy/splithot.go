package proxy

import (
	"warmfront/internal/net/resp"
	"warmfront/localcache"
)

// readHotKeys gives each key of an MGET that the hot tier can answer, now or after
// a wait, a part of its own.
func (s *splitCommand) readHotKeys(keys [][]byte) {
	c, spec := s.request.client, s.request.spec
	cache, single := c.loop.cache, resp.Command{Args: [][]byte{[]byte(spec.Name), nil}}
	for i, key := range keys {
		single.Args[1] = key
		decision := cache.Decide(&c.hot, spec, &single, c.DB(), key, c.loop.server.tier.Hash(key))
		if decision.Verdict == localcache.Forward {
			continue
		}
		part := s.addPart(nil)
		part.keys, s.partOf[i] = 1, part
		if decision.Verdict == localcache.Wait {
			part.data = resp.AppendCommand(nil, single.Args...)
			cache.Park(decision, &c.hot, (*waitingPart)(part))
			continue
		}
		out := resp.Writer{RESP3: c.RESP3()}
		cache.Answer(decision, spec, &single, &out)
		part.data = out.Buf
		s.partDone()
	}
}

// waitingPart is a part of an MGET as a localcache.Waiter.
type waitingPart splitPart

func (w *waitingPart) Read() (raw []byte, resp3 bool) { return w.data, w.whole.request.client.RESP3() }

func (w *waitingPart) Receive(frame []byte) { (*splitPart)(w).Receive(frame) }

func (w *waitingPart) Forward() {
	r, key := w.whole.request, resp.Arguments(w.data)[1]
	r.client.loop.cache.Add(&r.ticket, r.client.loop.server.tier.Hash(key))
	r.send(r.client.locate(key), w.data, w)
}
