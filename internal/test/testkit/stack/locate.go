package stack

import (
	"fmt"
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

// KeysByShard returns, for each shard, a key that starts with prefix and that the
// proxy places there. The keys do not exist afterwards.
func KeysByShard(t testing.TB, proxyAddr string, shards []string, prefix string) []string {
	t.Helper()
	p, keys := dialProber(t, proxyAddr, shards, "0"), make([]string, len(shards))
	defer p.close()
	for n := 0; slices.Contains(keys, ""); n++ {
		key := fmt.Sprint(prefix, n)
		if i := p.shardOf(key); i >= 0 && keys[i] == "" {
			keys[i] = key
		}
	}
	return keys
}

// Locator returns a function that finds the index of a key's shard. It works in a
// database that tests otherwise leave alone, so the key may be in use.
func Locator(t testing.TB, proxyAddr string, shards []string) func(key string) int {
	t.Helper()
	p, known := dialProber(t, proxyAddr, shards, "15"), map[string]int{}
	return func(key string) int {
		if _, found := known[key]; !found {
			known[key] = p.shardOf(key)
		}
		return known[key]
	}
}

// prober finds where a proxy places a key by storing it for a moment.
type prober struct {
	front  *testkit.Client
	shards []*testkit.Client
}

func dialProber(t testing.TB, proxyAddr string, shards []string, db string) prober {
	t.Helper()
	var clients []*testkit.Client
	for _, addr := range append([]string{proxyAddr}, shards...) {
		c := testkit.Dial(t, addr)
		c.Expect("SELECT "+db, "OK")
		clients = append(clients, c)
	}
	return prober{clients[0], clients[1:]}
}

// shardOf returns -1 for a key on none of the prober's shards.
func (p prober) shardOf(key string) int {
	p.front.Expect(testkit.Line([]string{"SET", key, "probe", "NX"}), "OK")
	defer p.front.Expect(testkit.Line([]string{"DEL", key}), "1")
	return slices.IndexFunc(p.shards, func(shard *testkit.Client) bool { return shard.Do("EXISTS", key) == "1" })
}

func (p prober) close() {
	p.front.Close()
	for _, shard := range p.shards {
		shard.Close()
	}
}
