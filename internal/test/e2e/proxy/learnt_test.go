package proxy

import (
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestVectorSetsWorkOverThreeShardsOfRedis8(t *testing.T) {
	t.Parallel()
	shards := stack.Stock(testkit.Redis8).Shards(t, 3)
	addr := stack.Proxy(t, shards, "--hot-rule", `"" always`)
	keys, c := stack.KeysByShard(t, addr, shards, "vectors"), testkit.Dial(t, addr)
	for i, key := range keys {
		c.Expect("TYPE "+key, "none")
		c.Expect("TYPE "+key, "none") // from a copy, which the write must end
		c.Expect("VADD "+key+" VALUES 2 1 0 east", "1")
		c.Expect("TYPE "+key, "vectorset")
		c.Expect("vadd "+key+" VALUES 2 0 1 north", "1")
		c.Expect("VSIM "+key+" VALUES 2 0.1 1", `["north" "east"]`)
		c.Expect("GET "+key, "-WRONGTYPE...")
		testkit.Dial(t, shards[i]).Expect("VCARD "+key, "2")
	}
	c.Expect("VADD", "-ERR VADD is not supported: these arguments name no key...")
	c.Expect("VADD "+keys[0], "-ERR wrong number of arguments...")
	c.Expect("VNOPE k", "-ERR unknown command 'VNOPE', with args beginning with: 'k' ")
	c.Expect("COMMAND GETKEYS VSIM k ELE east", `["k"]`)
	c.Expect("COMMAND LIST FILTERBY PATTERN vadd", `["vadd"]`)
	if stats := c.Info("commandstats", "cmdstat_vsim"); !strings.HasPrefix(stats, "calls=3,") {
		t.Errorf("the statistics of VSIM are %q", stats)
	}

	for key, want := range map[string]string{keys[0]: "[1 1]", keys[1]: "-CROSSSLOT..."} {
		c.Expect("MULTI", "OK")
		c.Expect("VREM "+keys[0]+" east", "QUEUED")
		c.Expect("VCARD "+key, "QUEUED")
		c.Expect("EXEC", want)
	}
}

func TestUsersRightsCoverLearntCommands(t *testing.T) {
	t.Parallel()
	addr := stack.Proxy(t, stack.Stock(testkit.Redis8).Shards(t, 1), "--user", "stored on nopass ~app:* +vcard")
	admin := testkit.Dial(t, addr)
	admin.Expect("VADD app:v VALUES 1 1 one", "1")
	admin.Expect("ACL SETUSER u +vcrad", "-ERR Error in ACL SETUSER modifier '+vcrad': Unknown command or category name in ACL")
	admin.Expect("ACL SETUSER u -@jsno", "-ERR Error in ACL SETUSER modifier '-@jsno': Unknown command or category name in ACL")
	const denied = "-NOPERM..."
	for i, test := range []struct{ rules, read, write, elsewhere string }{
		{"~* +@all", "1", "0", "0"},
		{"~app:* +@all", "1", "0", denied},
		{"~* +@all -vrem", "1", denied, "0"},
		{"~* +@all -@write", "1", denied, "0"},
		{"~* +@all -@write +VREM", "1", "0", "0"},
		{"~* +@fast +@slow", denied, denied, denied},
		{"~* +vcard -@all", denied, denied, denied},
		{"%R~* +@all", denied, denied, denied}, // the module declares that both write
		{"(~app:* +vcard) (~other +vrem)", "1", denied, denied},
	} {
		t.Run(test.rules, func(t *testing.T) {
			name, c := fmt.Sprint("user", i), testkit.Dial(t, addr)
			c.Expect("ACL SETUSER "+name+" on nopass "+test.rules, "OK")
			c.Expect("AUTH "+name+" any", "OK")
			c.Expect("VCARD app:v", test.read)
			c.Expect("VREM app:v none", test.write)
			c.Expect("VCARD other", test.elsewhere)
		})
	}
	stored := testkit.Dial(t, addr)
	stored.Expect("AUTH stored any", "OK")
	stored.Expect("VCARD app:v", "1")
	stored.Expect("VDIM app:v", denied)
}

// Redis 6.2 has STRALGO, whose options say where its keys are, and describes no keys but by position.
func TestTheShardFindsTheKeysThatALearntCommandDoesNotPlace(t *testing.T) {
	t.Parallel()
	shards := stack.Stock(testkit.Redis62).Shards(t, 2)
	addr := stack.Proxy(t, shards)
	keys, c := stack.KeysByShard(t, addr, shards, "k"), testkit.Dial(t, addr)
	for _, key := range keys {
		c.Expect(fmt.Sprintf("MSET %s abcd {%[1]s}b xbcx", key), "OK")
		c.Expect(fmt.Sprintf("STRALGO LCS KEYS %s {%[1]s}b", key), `"bc"`)
	}
	c.Expect("STRALGO LCS KEYS "+strings.Join(keys, " "), "-CROSSSLOT STRALGO needs its keys on one shard...")
	c.Expect("STRALGO LCS STRINGS ab bc", "-ERR STRALGO is not supported: no shard names the keys of this request (...")
	c.Expect("ACL SETUSER u on nopass ~{* +@all", "OK")
	c.Expect("ACL DRYRUN u STRALGO LCS KEYS a b", "-ERR only a shard can find this command's keys")
	c.Expect("AUTH u any", "OK")
	c.Expect("STRALGO LCS KEYS {a}1 {a}2", `""`)
	c.Expect("STRALGO LCS KEYS {a}1 a", "-NOPERM...")
}

func TestALearntCommandWithoutKeysIsRefused(t *testing.T) {
	t.Parallel()
	c := testkit.Dial(t, stack.Proxy(t, stack.Stock(testkit.Valkey9).Shards(t, 2)))
	c.Expect("COMMANDLOG LEN slow", "-ERR COMMANDLOG LEN is not supported: it concerns one server...")
	c.Expect("CLUSTERSCAN 0", "-ERR CLUSTERSCAN is not supported:...")
	c.Expect("COMMAND INFO commandlog", "[nil]")
}

func TestCommandsAreLearntFromAShardThatComesUpLater(t *testing.T) {
	t.Parallel()
	shard := testkit.Redis8.Start(t)
	shard.Kill()
	c := testkit.Dial(t, stack.Proxy(t, []string{shard.Addr()}, "--user", "u on nopass ~* +vcard"))
	c.Expect("VCARD v", "-ERR unknown command 'VCARD', with args beginning with: 'v' (no shard can be asked whether it has the command)")
	shard.Restart()
	c.Expect("AUTH u any", "OK")
	c.Await("VCARD v", "0")
}

func TestAFrozenShardDoesNotHoldUpAnUnknownCommand(t *testing.T) {
	t.Parallel()
	frozen, well := testkit.Redis8.Start(t), testkit.Redis8.Start(t)
	addr := stack.Proxy(t, []string{frozen.Addr(), well.Addr()}, "--shard-timeout", "10m")
	frozen.Pause()
	defer frozen.Resume()
	c := testkit.Dial(t, addr)
	for range 2 {
		c.Expect("NOPE", "-ERR unknown command 'NOPE', with args beginning with: ")
	}
}

func TestAProxyDoesNotStartWithARuleThatMayBeMisspelt(t *testing.T) {
	t.Parallel()
	down := testkit.Loopback(testkit.Port(t))
	for _, test := range []struct{ shard, rule, want string }{
		{stack.Storage(t), "+gte", `user "u": rule "+gte": Unknown command or category name in ACL`},
		{down, "-flushal", `user "u": rule "-flushal": Warmfront has no such command or category, and no shard can be asked`},
	} {
		args := []string{"proxy", "--port", fmt.Sprint(testkit.Port(t)), "--shard", "a=" + test.shard, "--user", "u on +@all " + test.rule}
		proxy := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: args})
		if code := proxy.Wait(); code == 0 || !strings.Contains(proxy.Log(), test.want) {
			t.Errorf("with %s the proxy ended with %d:\n%s", test.rule, code, proxy.Log())
		}
	}
}
