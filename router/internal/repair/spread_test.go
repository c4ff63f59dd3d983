package repair

import (
	"fmt"
	"slices"
	"testing"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

// gapped places keys on a, b and perhaps an added shard, and judges them by a and b alone.
func gapped(t *testing.T, added, pattern string, keys int) bool {
	t.Helper()
	seed, err := topology.Seed(&config.Fleet{Placement: config.PlaceSlots, Shards: []config.Shard{
		{Name: "a", Primary: "127.0.0.1:1", Weight: 1}, {Name: "b", Primary: "127.0.0.1:2", Weight: 1},
	}})
	if err != nil {
		t.Fatal(err)
	}
	actual := seed.Layout
	if added != "" {
		if actual, err = actual.Rebalanced(append(slices.Clone(actual.Members), topology.Member{Name: added, Weight: 1})); err != nil {
			t.Fatal(err)
		}
	}
	owners, _ := actual.Owners()
	spreads := map[string]*Spread{"a": {}, "b": {}, added: {}}
	for i := range keys {
		key := fmt.Appendf(nil, pattern, i)
		spreads[owners[slot.Of(key)]].add(key)
	}
	gaps := NewGaps(seed)
	return gaps.Found(0, spreads["a"]) || gaps.Found(1, spreads["b"])
}

func TestAShardThatIsLeftOutShowsInTheSlots(t *testing.T) {
	for added, keys := range map[string]int{"c": 300, "extra": 30000, "east-7": 30000} {
		if !gapped(t, added, "key:%d", keys) {
			t.Errorf("shard %s was not missed among %d keys", added, keys)
		}
	}
}

func TestAWholeFleetShowsNoGap(t *testing.T) {
	for _, pattern := range []string{"%d", "k%d", "key:%012d", "user:%d:name", "%x", "s:%08X:x", "%o", "%b", "{one}%d", "{%d}:a", "%c"} {
		for _, keys := range []int{3, 100, 256, 1000, 4096, 6000, 10000, 40000} {
			if gapped(t, "", pattern, keys) {
				t.Errorf("a false alarm for %d keys like %s", keys, pattern)
			}
		}
	}
}
