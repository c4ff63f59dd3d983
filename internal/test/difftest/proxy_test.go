package difftest

import (
	"fmt"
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

// hidesSetEncodings is for a subject that is Redis underneath. Its SPOP may encode a set
// afresh, while the oracle repeats the choice with SREM, which does not.
func hidesSetEncodings(args []string) bool {
	return !HasWord(args, "ENCODING") || !strings.HasPrefix(strings.TrimPrefix(args[len(args)-1], hashTag), "set")
}

func TestProxyOverOneShardAgreesWithRedis(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for tier, flags := range hotTiers() {
			t.Run("hot tier "+tier, func(t *testing.T) {
				Run(t, Server(stack.Proxy(t, kind.Shards(t, 1), flags...)), Options{
					Commands: testkit.Size(1000, 3000), Depth: proxyDepth, Admit: hidesSetEncodings,
				})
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

// fitsBothTables leaves out an unknown subcommand and a wrong number of arguments, which a proxy judges
// itself, as Redis 7.0 does. Redis 6.2 has other words and narrower arities, and no table of subcommands.
func fitsBothTables(t *testing.T, shard string) func(words []string) bool {
	t.Helper()
	theirs := map[string]*command.Spec{}
	for _, info := range testkit.Dial(t, shard).Value("COMMAND").Elems {
		theirs[string(info.Elems[0].Str)] = &command.Spec{Arity: int(info.Elems[1].Int)}
	}
	return func(words []string) bool {
		args := make([][]byte, len(words))
		for i, word := range words {
			args[i] = []byte(word)
		}
		ours, other := command.Lookup(args), theirs[strings.ToLower(words[0])]
		return ours != nil && other != nil && ours.ArityOK(len(args)) && other.ArityOK(len(args))
	}
}

func TestProxyOverOtherReleasesAgreesWithThem(t *testing.T) {
	for _, release := range []testkit.Stock{testkit.Redis62, testkit.Redis8, testkit.Valkey9} {
		for _, count := range []int{1, 3} {
			for _, tier := range []string{"forced", "off"} {
				t.Run(fmt.Sprintf("%s/%d shards/hot tier %s", release, count, tier), func(t *testing.T) {
					if count == 1 || tier == "off" {
						testkit.RequireLong(t, "three shards with every key hot cover most of it")
					}
					shards := stack.Stock(release).Shards(t, count)
					addr := stack.Proxy(t, shards, slices.Concat(hotTiers()[tier], LevelFlags(release))...)
					options := Options{Oracle: release, Commands: testkit.Size(600, 3000), Depth: proxyDepth, Admit: hidesSetEncodings}
					if count > 1 {
						options.ShardOf, options.Admit = stack.Locator(t, addr, shards), meansTheSameOnAFleet
					}
					if admit := options.Admit; release == testkit.Redis62 {
						fits := fitsBothTables(t, shards[0])
						options.Admit = func(args []string) bool { return fits(args) && admit(args) }
					}
					Run(t, Server(addr), options)
				})
			}
		}
	}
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
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) { compareSpanning(t, kind, testkit.Redis70) })
	for _, release := range []testkit.Stock{testkit.Redis62, testkit.Redis8, testkit.Valkey9} {
		t.Run(string(release), func(t *testing.T) {
			testkit.RequireLong(t, "it takes thousands of commands to meet each one")
			compareSpanning(t, stack.Stock(release), release)
		})
	}
}

func compareSpanning(t *testing.T, kind stack.Kind, oracle testkit.Stock) {
	t.Helper()
	shards := kind.Shards(t, 3)
	addr, spanning := stack.Proxy(t, shards), map[string]int{}
	for _, families := range []string{"strings keys sets zsets bitmaps hyperloglog sorting streams valkey", "geo"} {
		for name, count := range Run(t, Server(addr), Options{
			Oracle: oracle, Commands: 3000, Depth: proxyDepth, Families: strings.Fields(families),
			Untagged: true, ShardOf: stack.Locator(t, addr, shards), Admit: spansOrFills,
		}) {
			spanning[name] += count
		}
	}
	t.Log("commands that succeeded across shards:", spanning)
	lacked := lackedCommands(t, startOracle(t, oracle))
	for spec := range command.All() {
		spans := spec.Route == command.RouteGather || spec.Route == command.RouteSplit || spec.ID == command.XRead
		if spans && !lacked[spec.Name] && spanning[spec.Name] == 0 {
			t.Errorf("%s never succeeded on keys of several shards", spec.Name)
		}
	}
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
