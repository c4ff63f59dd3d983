package fanout

import (
	"warmfront/internal/net/resp"
	"warmfront/localcache"
)

// readHotKeys gives each key of an MGET that the hot tier can answer, now or after
// a wait, a part of its own.
func (s *splitCommand) readHotKeys(keys [][]byte) {
	c, spec := s.client, s.request.Spec()
	cache, single := c.loop.Cache, resp.Command{Args: [][]byte{[]byte(spec.Name), nil}}
	for i, key := range keys {
		single.Args[1] = key
		decision := cache.Decide(&c.requests.Hot, spec, &single, c.conn.DB(), key, c.loop.Tier.Hash(key))
		if decision.Verdict == localcache.Forward {
			continue
		}
		part := s.addPart(nil)
		part.keys, s.partOf[i] = 1, part
		if decision.Verdict == localcache.Wait {
			part.data = resp.AppendCommand(nil, single.Args...)
			cache.Park(decision, &c.requests.Hot, (*waitingPart)(part))
			continue
		}
		out := resp.Writer{RESP3: c.conn.RESP3()}
		cache.Answer(decision, spec, &single, &out)
		part.data = out.Buf
		s.partDone()
	}
}

// waitingPart is a part of an MGET as a localcache.Waiter.
type waitingPart splitPart

func (w *waitingPart) Read() (raw []byte, resp3 bool) { return w.data, w.whole.client.conn.RESP3() }

func (w *waitingPart) Receive(frame []byte) { (*splitPart)(w).Receive(frame) }

func (w *waitingPart) Forward() {
	s, key := w.whole, resp.Arguments(w.data)[1]
	s.request.CoverKey(s.client.loop.Tier.Hash(key))
	s.request.SendKey(key, w.data, w)
}
