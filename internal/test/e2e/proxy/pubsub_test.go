package proxy

import (
	"testing"

	"warmfront/internal/test/testkit"
)

// Each message is awaited before the next is sent, so a duplicate would be read in its place.
func TestAMessageFromAnywhereReachesEverySubscriberOnce(t *testing.T) {
	eachFleet(t, func(_ *testing.T, f *fleet) {
		f.Play(`
			x> SUBSCRIBE news => ["subscribe" "news" 1]
			y3> SUBSCRIBE news => >["subscribe" "news" 1]
			far> PSUBSCRIBE n* => ["psubscribe" "n*" 1]`)
		delivered := func(text string) {
			f.Play(`
				x< => ["message" "news" "` + text + `"]
				y3< => >["message" "news" "` + text + `"]
				far< => ["pmessage" "n*" "news" "` + text + `"]`)
		}
		f.Play(`p> PUBLISH news near => 3`)
		delivered("near")
		f.Play(`farther> PUBLISH news far => 2`) // the other proxy's subscribers count as one
		delivered("far")
		for _, key := range []string{"a:k", "b:k", "c:k"} {
			f.Play(`p> EVAL "redis.call('publish', 'news', KEYS[1])" 1 ` + key + ` => nil`)
			delivered(key)
			f.Play(`
				p> MULTI => OK
				p> INCR ` + key + ` => QUEUED
				p> PUBLISH news queued => QUEUED
				p> EXEC => [1 3]`)
			delivered("queued")
		}
		f.Play(`
			x> UNSUBSCRIBE => ["unsubscribe" "news" 0]
			y3> UNSUBSCRIBE => >["unsubscribe" "news" 0]
			far> PUNSUBSCRIBE => ["punsubscribe" "n*" 0]
			p> PUBLISH news nobody => 0
			far> SSUBSCRIBE orders => ["ssubscribe" "orders" 1]
			p> SPUBLISH orders 1 => 1
			far< => ["smessage" "orders" "1"]`)
	})
}

func TestKeyspaceEventsComeFromEveryShardOnce(t *testing.T) {
	eachFleet(t, func(_ *testing.T, f *fleet) {
		f.Play(`
			p> CONFIG SET notify-keyspace-events Ex => OK
			x> PSUBSCRIBE __keyevent@*__:expired => ["psubscribe" ...
			far> SUBSCRIBE __keyevent@0__:expired => ["subscribe" ...`)
		for _, key := range []string{"a:k", "b:k", "c:k", "a:last"} {
			f.Play(`
				p> PSETEX ` + key + ` 1 v => OK
				x< => ["pmessage" "__keyevent@*__:expired" "__keyevent@0__:expired" "` + key + `"]
				far< => ["message" "__keyevent@0__:expired" "` + key + `"]`)
		}
	})
}

func TestSubscriptionsAndEventsComeBackAfterAShardRestarts(t *testing.T) {
	eachMortalFleet(t, func(f *fleet, s1 *testkit.Process) {
		f.Play(`
			p> CONFIG SET notify-keyspace-events E$ => OK
			x> SUBSCRIBE news => ["subscribe" "news" 1]`)
		s1.Kill()
		f.Play(`y> PSUBSCRIBE __keyevent@0__:* => ["psubscribe" ...`)
		s1.Restart()
		f.Play(`
			s1~ PUBSUB NUMSUB news => ["news" 1]
			s1~ PUBSUB NUMPAT => 1
			s1> PUBLISH news back => 1
			x< => ["message" "news" "back"]
			p~ SET b:k 1 => OK
			y< => ["pmessage" "__keyevent@0__:*" "__keyevent@0__:set" "b:k"]`)
	})
}
