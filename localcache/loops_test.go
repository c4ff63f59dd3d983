package localcache_test

import (
	"sync"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/localcache"
)

// BenchmarkHitsOnTwoLoops reads one key on two loops at once. If the loops of a proxy
// share no lock and no written cache line, they are as fast as loops of separate proxies.
func BenchmarkHitsOnTwoLoops(b *testing.B) {
	heated := func(b *testing.B) []*simLoop {
		proxy := newBench(b, 2)
		proxy.direct("SET k v")
		proxy.heat("GET k")
		return proxy.loops
	}
	race := func(b *testing.B, loops ...*simLoop) {
		var running sync.WaitGroup
		b.ResetTimer()
		for _, l := range loops {
			running.Go(func() { hit(b, l) })
		}
		running.Wait()
	}
	b.Run("one proxy", func(b *testing.B) { race(b, heated(b)...) })
	b.Run("two proxies", func(b *testing.B) { race(b, heated(b)[0], heated(b)[1]) })
}

func hit(b *testing.B, l *simLoop) {
	var own struct { // one allocation, padded, so that the benchmark itself shares nothing
		_      [128]byte
		client localcache.Client
		out    resp.Writer
		room   [128]byte
	}
	cmd := commandOf([]string{"GET", "k"})
	spec, key := command.Lookup(cmd.Args), cmd.Args[1]
	for range b.N {
		decision := l.cache.Decide(&own.client, spec, cmd, 0, key, l.proxy.tier.Hash(key))
		if decision.Verdict != localcache.Answer {
			b.Error("the key is not local")
			return
		}
		own.out.Buf = own.room[:0]
		l.cache.Answer(decision, spec, cmd, &own.out)
		l.cache.Sample(0, key, false)
	}
}
