package admin

import (
	"fmt"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

const markupKey = `<img id="planted" src=x>`

func TestDashboardInABrowser(t *testing.T) {
	testkit.RequireLong(t, "it starts a browser")
	t.Parallel()
	b := openBrowser(t)
	for _, c := range []struct {
		name string
		test func(*testing.T, *browser)
	}{
		{"names the hot key as text", testHotKey},
		{"hides keys of a guarded server", testGuardedProxy},
		{"shows warnings as text", testWarning},
		{"follows a node through a restart", testStorageNode},
	} {
		t.Run(c.name, func(t *testing.T) {
			b.t, b.complaints = t, nil
			c.test(t, b)
			if len(b.complaints) > 0 {
				t.Errorf("the browser complained: %v", b.complaints)
			}
		})
	}
}

// skewedLoad returns one round of a command among a few reads of other keys.
func skewedLoad(c *testkit.Client, args ...string) func() {
	round := 0
	return func() {
		repeat(c, 500, args...)
		for range 5 {
			round++
			c.Do("GET", fmt.Sprint("cold:", round))
		}
	}
}

func testHotKey(t *testing.T, b *browser) {
	shards := storageShards(t, 3)
	proxy := startProxy(t, shards)
	c, shard := testkit.Dial(t, proxy.addr), stack.ShardName(stack.Locator(t, proxy.addr, shards)(markupKey))
	b.visit("http://" + proxy.web)
	b.awaitText("#verdict", "No commands are arriving.", nil)
	b.awaitText("#slots", "s2 33%", nil)

	c.Do("SET", markupKey, "value")
	reads := skewedLoad(c, "GET", markupKey)
	b.awaitText("#verdict", markupKey+" is hot on "+shard+", and the proxy is absorbing it.", reads)
	b.awaitText("#keys tbody th", markupKey, reads)

	c.Expect("CONFIG SET hot-memory 0", "OK")
	b.awaitText("#verdict", "of the load on "+shard+", and the proxy is not absorbing it.", reads)
	b.awaitText("#keys tbody tr", "the hot tier is off", reads)

	c.Expect("CONFIG SET slowlog-log-slower-than 0", "OK")
	c.Do("SET", "k\x1b", "<script>")
	c.Do("GET", markupKey)
	b.awaitText("#slow", `SET k\x1b <script>`, nil)
	if planted := b.evaluate(`document.querySelectorAll("#planted, main img, main script").length`); planted != "0" {
		t.Errorf("%s elements came from clients' text", planted)
	}

	b.call("Emulation.setDeviceMetricsOverride", `{"width":360,"height":740,"deviceScaleFactor":1,"mobile":true}`)
	if width := b.evaluate("document.documentElement.scrollWidth"); width != "360" {
		t.Errorf("on a phone 360 wide, the page is %s wide", width)
	}
}

func testGuardedProxy(t *testing.T, b *browser) {
	proxy := startProxy(t, storageShards(t, 1), "--requirepass", "secret")
	c := testkit.Dial(t, proxy.addr)
	c.Expect("AUTH secret", "OK")
	writes := skewedLoad(c, "INCR", "salary")
	b.visit("http://" + proxy.web)
	b.awaitText("#verdict", "A hidden key is", writes)

	c.Expect("CONFIG SET http-password web", "OK")
	b.visit("http://admin:web@" + proxy.web)
	b.awaitText("#verdict", "salary is", writes)
	b.awaitText("#verdict", "Writes must reach the shard.", writes)
}

func testWarning(t *testing.T, b *browser) {
	shards := storageShards(t, 2)
	testkit.Dial(t, shards[0]).Expect("SET stray 1", "OK")
	proxy := startProxy(t, nil, "--shard", "<img>="+shards[0], "--shard", "b="+shards[1], "--pin", "stray b", "--misplaced-keys", "ignore")
	b.visit("http://" + proxy.web)
	b.awaitText("#warnings", "misplaced keys on <img>", nil)
	b.awaitText("#verdict", "The fleet needs attention", nil)
}

func testStorageNode(t *testing.T, b *browser) {
	web := testkit.Addr(t)
	node := testkit.StartWarmfront(t, "storage", "--http", web, "--save", "")
	testkit.Dial(t, node.Addr()).Expect("MSET a 1 b 2", "OK")
	b.visit("http://" + web)
	b.awaitText("#verdict", "This primary holds 2 keys", nil)
	b.awaitText("#replication", "primary", nil)

	node.Kill()
	b.awaitText("#connection", "Disconnected", nil)
	node.Restart()
	b.awaitText("#verdict", "This primary holds 0 keys", nil)
}
