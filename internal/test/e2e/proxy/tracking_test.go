package proxy

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func TestATrackingClientIsToldOfEveryWriter(t *testing.T) {
	eachFleet(t, func(_ *testing.T, f *fleet) {
		f.Play(`x3> CLIENT TRACKING ON => OK`)
		for _, writer := range []string{"y", "far", "s1"} {
			for _, read := range []string{"GET b:k", "MGET a:k b:k", "BITCOUNT b:k", "LCS a:k b:k", `EVAL "return redis.call('get', KEYS[1])" 1 b:k`} {
				f.Play(`
					x3> ` + read + ` => ...
					` + writer + `> MSET b:unread 1 b:k 1 => OK
					x3< => >["invalidate" ["b:k"]]`)
			}
		}
		f.Play(`
			x3> GET a:k => nil
			y> FLUSHALL => OK
			x3< => >["invalidate" nil]`)
	})
}

func TestTrackingByPrefixCanBeRedirected(t *testing.T) {
	play(t, `
		r> SUBSCRIBE __redis__:invalidate => ["subscribe" ...
		x> CLIENT TRACKING ON BCAST PREFIX c: REDIRECT $r => OK
		y> SET a:k 1 => OK
		y> SET c:k 1 => OK
		r< => ["message" "__redis__:invalidate" ["c:k"]]`)
}

func TestAReadAfterAnInvalidationIsNewEvenForAHotKey(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		f.Play(`
			s1> SET b:k 0 => OK
			x3> CLIENT TRACKING ON => OK`)
		x := f.Client("x3")
		for range 10 {
			hits := x.Info("hot", "hot_hits")
			testkit.Eventually(t, "a local answer", func() bool { x.Do("GET", "b:k"); return x.Info("hot", "hot_hits") != hits })
			written := f.Client("s1").Do("INCR", "b:k")
			x.ExpectNext(`>["invalidate" ["b:k"]]`)
			x.Expect("GET b:k", `"`+written+`"`)
		}
	}, "--hot-rule", "b: always", "--hot-max-stale", "60s")
}

func TestALostLinkInvalidatesEverything(t *testing.T) {
	eachRelayedFleet(t, func(f *fleet, s1 *testkit.Relay, direct *testkit.Client) {
		f.Play(`
			x3> CLIENT TRACKING ON => OK
			x3> GET b:k => nil`)
		s1.Refuse()
		f.Play(`x3< => >["invalidate" nil]`)
		s1.Resume()
		f.Play(`
			x3< => >["invalidate" nil]
			x3~ GET b:k => nil`)
		direct.Expect("SET b:k 1", "OK")
		f.Play(`x3< => >["invalidate" ["b:k"]]`)
	})
}

// A shard does not say who wrote a key, and one invalidation too many is harmless.
func TestNoLoopStillAnnouncesTheClientsOwnWrites(t *testing.T) {
	play(t, `
		x3> CLIENT TRACKING ON NOLOOP => OK
		x3> GET b:k => nil
		x3> SET b:k 1 => OK
		x3< => >["invalidate" ["b:k"]]`)
}

func TestAHotKeyShowsAChangeThatRedisDoesNotAnnounce(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		x := f.Client("x")
		x.Expect("PFADD b:k v", "1")
		testkit.Eventually(t, "a local answer", func() bool { x.Do("STRLEN", "b:k"); return x.Info("hot", "hot_hits") != "0" })
		f.Play(`
			x> PFDEBUG TODENSE b:k => 1
			x> STRLEN b:k => 12304`)
	}, "--hot-rule", "b: always")
}
