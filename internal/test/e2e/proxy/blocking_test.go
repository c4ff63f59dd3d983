package proxy

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func TestBlockingCommandsOutlastTheShardTimeout(t *testing.T) {
	play(t, `
		x> BLPOP b:q 0
		x> GET b:k
		y3> XREAD BLOCK 0 STREAMS b:s 0
		s1? blocked_clients => 2
		z> BZPOPMIN b:z 3.2 => nil
		z> SET b:k 1 => OK
		far> RPUSH b:q job => 1
		x< => ["b:q" "job"]
		x< => "1"
		z> XADD b:s 1-1 f v => "1-1"
		y3< => {"b:s": [["1-1" ["f" "v"]]]}`, "--shard-timeout", "3s")
}

func TestAClientThatLeavesTakesNoElement(t *testing.T) {
	play(t, `
		x> BRPOP b:q 0
		s1? blocked_clients => 1
		x!
		y? connected_clients => 1
		y> RPUSH b:q job => 1
		y~ LRANGE b:q 0 -1 => ["job"]
		s1? blocked_clients => 0`)
}

func TestAnElementOnItsWayToAClientThatLeftIsPutBack(t *testing.T) {
	eachRelayedFleet(t, func(f *fleet, s1 *testkit.Relay, direct *testkit.Client) {
		const list, sorted = `["1" "2" "3"]`, `["x" "1.5" "y" "2" "z" "inf"]`
		for pop, want := range map[string]string{
			"BLPOP b:k 0": list, "BRPOP b:k 0": list, "BLMPOP 0 1 b:k LEFT COUNT 2": list, "BLMPOP 0 1 b:k RIGHT COUNT 2": list,
			"BZPOPMIN b:k 0": sorted, "BZMPOP 0 1 b:k MAX COUNT 2": sorted,
		} {
			fill, read := "RPUSH b:k 1 2 3", "LRANGE b:k 0 -1"
			if want == sorted {
				fill, read = "ZADD b:k 1.5 x 2 y inf z", "ZRANGE b:k 0 -1 WITHSCORES"
			}
			for _, name := range []string{"x", "x3"} {
				f.Play(name + "> " + pop + "\ns1? blocked_clients => 1")
				s1.Silence()
				direct.Expect(fill, "3")
				f.Play(name + "!\n" + `y~ INFO clients => "...connected_clients:1\r...`)
				s1.Resume()
				direct.Await(read, want)
				direct.Expect("DEL b:k", "1")
			}
		}
	})
}
