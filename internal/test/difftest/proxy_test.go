package difftest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

const proxyDepth = 200

func hotTiers() map[string][]string {
	return map[string][]string{"off": {"--hot-memory", "0"}, "on": nil, "forced": {"--hot-rule", `"" always`}}
}

// meansTheSameOnAFleet leaves out two things that no sharded server can match: a script
// that touches a key it has not declared, and the encoding of a value, which a shard
// chooses anew for one that comes from another.
func meansTheSameOnAFleet(args []string) bool {
	switch strings.ToUpper(args[0]) {
	case "EVAL", "EVAL_RO":
		beforeLast := args[:max(len(args)-1, 1)]
		return !HasWord(beforeLast, "DEL") && !HasWord(beforeLast, "EXISTS")
	case "OBJECT":
		return !HasWord(args, "ENCODING")
	}
	return true
}

func TestProxyOverOneShardAgreesWithRedis(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for tier, flags := range hotTiers() {
			t.Run("hot tier "+tier, func(t *testing.T) {
				Run(t, Server(stack.Proxy(t, kind.Shards(t, 1), flags...)), Options{Commands: testkit.Size(1000, 3000), Depth: proxyDepth})
			})
		}
	})
}

func TestProxyOverThreeShardsDiffersOnlyByRefusals(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for tier, flags := range hotTiers() {
			t.Run("hot tier "+tier, func(t *testing.T) {
				shards := kind.Shards(t, 3)
				addr := stack.Proxy(t, shards, flags...)
				Run(t, Server(addr), Options{
					Commands: testkit.Size(1000, 3000), Depth: proxyDepth, ShardOf: stack.Locator(t, addr, shards), Admit: meansTheSameOnAFleet,
				})
			})
		}
	})
}

// spansOrFills admits the commands that may span shards, and a few that make data for them.
func spansOrFills(args []string) bool {
	name := strings.ToLower(args[0])
	spec := command.ByName(name)
	return spec != nil && spec.Parent == nil && spec.HasKeys() && spec.Route != command.RouteKey && spec.Route != command.RouteAtomic &&
		(spec.Route != command.RouteBlocking || spec.ID == command.XRead) ||
		slices.Contains(strings.Fields("set setbit hset rpush sadd zadd pfadd geoadd xadd pexpire"), name)
}

func TestProxyAgreesOnEveryCommandThatItGathersOrSplits(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 3)
		addr, spanning := stack.Proxy(t, shards), map[string]int{}
		for _, families := range []string{"strings keys sets zsets bitmaps hyperloglog sorting streams", "geo"} {
			for name, count := range Run(t, Server(addr), Options{
				Commands: 3000, Depth: proxyDepth, Families: strings.Fields(families),
				Untagged: true, ShardOf: stack.Locator(t, addr, shards), Admit: spansOrFills,
			}) {
				spanning[name] += count
			}
		}
		t.Log("commands that succeeded across shards:", spanning)
		for spec := range command.All() {
			spans := spec.Route == command.RouteGather || spec.Route == command.RouteSplit || spec.ID == command.XRead
			if spans && spanning[spec.Name] == 0 {
				t.Errorf("%s never succeeded on keys of several shards", spec.Name)
			}
		}
	})
}

func TestOnlyAtomicCommandsThatSpanShardsMayBeRefused(t *testing.T) {
	refusal, ok := resp.Value{Kind: resp.KindError, Str: []byte("CROSSSLOT")}, resp.Value{Kind: resp.KindSimple, Str: []byte("OK")}
	byLength := func(key string) int { return len(key) }
	p := newPair(t, nil, nil, newGen(t, rand.NewPCG(1, 1), Options{}).library, Options{ShardOf: byLength})
	for line, allowed := range map[string]bool{"RENAME a bb": true, "RENAME a b": false, "SINTER a bb": false, "EXEC": false} {
		tr := p.newTrial(step{strings.Fields(line), {"SET", "k", "v"}}, []resp.Value{refusal, ok})
		if (tr.fault == nil) != allowed || tr.mirror[len(tr.mirror)-1][0] != "SET" {
			t.Errorf("a refused %s gives the fault %v, and redis-server is sent %q", line, tr.fault, tr.mirror)
		}
	}
}
