package difftest

import (
	"testing"

	"warmfront/internal/testkit/stack"
)

func TestProxyAgreesWithRedis(t *testing.T) {
	tiers := map[string][]string{
		"off":    {"--hot-memory", "0"},
		"on":     nil,
		"forced": {"--hot-rule", `"" always`},
	}
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for name, shards := range map[string]int{"one shard": 1, "three shards": 3} {
			for tier, flags := range tiers {
				t.Run(name+", hot tier "+tier, func(t *testing.T) {
					subject := Server(stack.Proxy(t, kind.Shards(t, shards), flags...))
					Run(t, subject, Options{Commands: 5000, Depth: 100, AcceptCrossSlot: shards > 1})
				})
			}
		}
	})
}
