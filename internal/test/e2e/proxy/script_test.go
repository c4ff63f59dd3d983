package proxy

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

const (
	returnOne    = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db" // the digest of "return 1"
	returnTwo    = "7f923f79fe76194c868d7e1d0820de36700eb649"
	firstVersion = `"#!lua name=lib\nredis.register_function('version', function() return 1 end)"`
	laterVersion = `"#!lua name=lib\nredis.register_function('version', function() return 2 end)"`
)

func TestScriptsAndFunctionsReachEveryShard(t *testing.T) {
	play(t, `
		x> SCRIPT LOAD "return 1" => "`+returnOne+`"
		s2> SCRIPT EXISTS `+returnOne+` => [1]
		far> EVALSHA `+returnOne+` 1 b:k => 1
		x> EVAL "return 2" 1 a:k => 2
		x> SCRIPT EXISTS `+returnTwo+` none => [1 0]
		x> EVALSHA `+returnTwo+` 1 c:k => 2
		x> SCRIPT FLUSH => OK
		x> EVALSHA `+returnTwo+` 1 c:k => -NOSCRIPT ...
		far> EVALSHA `+returnOne+` 1 b:k => -NOSCRIPT ...

		x> FUNCTION LOAD `+firstVersion+` => "lib"
		s1> FCALL version 0 => 1
		x> FUNCTION LOAD REPLACE `+laterVersion+` => "lib"
		far> FCALL version 1 c:k => 2
		x> FUNCTION DELETE lib => OK
		x> FCALL version 1 a:k => -ERR Function not found`)
}

func TestARestartedShardIsGivenWhatItLacks(t *testing.T) {
	eachMortalFleet(t, func(f *fleet, s1 *testkit.Process) {
		restart := func() {
			s1.Restart()
			f.Play(`x~ GET b:k => nil`)
		}
		f.Play(`
			x> SCRIPT LOAD "return 1" => "` + returnOne + `"
			x> FUNCTION LOAD ` + firstVersion + ` => "lib"
			x> EVALSHA ` + returnOne + ` 1 b:k => 1`)
		s1.Kill()
		f.Play(`
			x> SCRIPT LOAD "return 2" => "` + returnTwo + `"
			x> SCRIPT EXISTS ` + returnTwo + ` => [1]
			x> FCALL version 1 a:k => 1`)
		restart()
		f.Play(`
			x> EVALSHA ` + returnOne + ` 1 b:k => 1
			x> EVALSHA ` + returnTwo + ` 1 b:k => 2
			x> FCALL version 1 b:k => 1`)
		restart()
		f.Play(`
			x> MULTI => OK
			x> EVALSHA ` + returnOne + ` 1 b:k => QUEUED
			x> FCALL version 1 b:k => QUEUED
			x> EXEC => [1 1]`)
		restart()
		f.Play(`
			x> FUNCTION LOAD ` + laterVersion + ` => -ERR Library 'lib' already exists
			x> FCALL version 1 b:k => 1`)
	})
}

func TestScriptKillFindsTheBusyShard(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		newFleet(t, kind.Shards(t, 3, "--busy-reply-threshold", "10"), "--threads", "1").Play(`
			y> SCRIPT KILL => -NOTBUSY ...
			s1> PING => PONG
			x> EVAL "while true do end" 1 b:k
			s1~ GET b:k => -BUSY ...
			y> GET a:k => nil
			y> SELECT 1 => OK
			y> SCRIPT KILL => OK
			x< => -ERR Script killed by user...
			x> GET b:k => nil`)
	})
}

func TestAScriptHasOnlyItsUsersRights(t *testing.T) {
	const read = `EVAL "return redis.call('get', ARGV[1])" 1 b:open`
	eachMortalFleet(t, func(f *fleet, s1 *testkit.Process) {
		f.Play(`
			root> ACL SETUSER guest on >pw +@all -del ~b:open* &open => OK
			root> FUNCTION LOAD "#!lua name=lib\nredis.register_function('read', function(_, a) return redis.call('get', a[1]) end)" => "lib"
			x> AUTH guest pw => OK`)
		for range 2 {
			f.Play(`
				root~ MSET b:open 1 b:secret 2 => OK
				x~ ` + read + ` b:open => "1"
				x> ` + read + ` b:secret => -ERR The user executing the script can't access ...
				x> FCALL read 1 b:open b:open => "1"
				x> FCALL read 1 b:open b:secret => -ERR The user executing the script can't access ...
				x> EVAL "return redis.call('del', KEYS[1])" 1 b:open => -ERR The user executing the script can't run ...
				x> EVAL "return redis.call('publish', 'closed', 1)" 1 b:open => -ERR The user executing the script can't publish ...
				x> WATCH b:open => OK
				x> MULTI => OK
				x> ` + read + ` b:open => QUEUED
				x> ` + read + ` b:secret => QUEUED
				x> EXEC => ["1" -ERR The user executing the script can't access ...

				# The link that the guest's transaction used does not limit the next borrower.
				root> WATCH b:secret => OK
				root> MULTI => OK
				root> ` + read + ` b:secret => QUEUED
				root> EXEC => ["2"]`)
			s1.Restart()
		}
		f.Play(`
			root~ SET b:secret 2 => OK
			root> ACL SETUSER guest ~b:secret => OK
			x> ` + read + ` b:secret => "2"`)
	}, "--threads", "1")
}

func TestRulesAboutCommandsThatAShardLacksDoNotStopScripts(t *testing.T) {
	t.Parallel()
	for _, release := range []testkit.Stock{testkit.Redis70, testkit.Redis8} {
		c := testkit.Dial(t, stack.Proxy(t, stack.Stock(release).Shards(t, 1)))
		c.Expect("ACL SETUSER u on nopass ~k +@all -delifeq +msetex -warmfront -client|capa -del (~other +delifeq +get)", "OK")
		c.Expect("AUTH u any", "OK")
		c.Expect(`EVAL "return redis.call('incr', KEYS[1])" 1 k`, "1")
		c.Expect(`EVAL "return redis.call('get', 'other')" 1 k`, "nil")
		c.Expect(`EVAL "return redis.call('del', KEYS[1])" 1 k`, "-...")
		c.Expect(`EVAL "return redis.call('incr', 'other')" 1 k`, "-...")
		c.Expect("MGET k", `["1"]`)
	}
}

func TestAShardThatCannotEnforceRightsSaysSoAtOnceAndShowsNoSecret(t *testing.T) {
	t.Parallel()
	const refused = "-ERR the script was not run: shard s0 cannot enforce this user's rights in it "
	for _, test := range []struct {
		shard, rule, want string
	}{
		{testkit.Redis8.Start(t, "--rename-command", "ACL", "").Addr(), "-del", "(ERR unknown command 'ACL')"},
		{testkit.Redis62.Start(t).Addr(), "-xgroup|destroy", "(ERR Error in ACL SETUSER modifier '-xgroup|destroy'..."},
	} {
		c := testkit.Dial(t, stack.Proxy(t, []string{test.shard}))
		c.Expect("ACL SETUSER u on nopass ~* +@all "+test.rule, "OK")
		c.Expect("AUTH u any", "OK")
		c.Expect(`EVAL "return 1" 1 k`, refused+test.want)
		c.Expect("INCR k", "1")
	}
}

func TestAShardWithoutAuthDoesNotMakeTheProxyShowItsPassword(t *testing.T) {
	t.Parallel()
	const secret = "sesame"
	bare := testkit.StartRedis(t, "--rename-command", "AUTH", "", "--rename-command", "HELLO", "").Addr()
	c := testkit.Dial(t, stack.Proxy(t, []string{bare}, "--shard-password", secret))
	adding := testkit.Dial(t, stack.Proxy(t, []string{stack.Storage(t, "--requirepass", secret)}, "--shard-password", secret))
	for _, reply := range []string{c.Do("GET", "k"), adding.Do("WARMFRONT", "SHARD", "ADD", "b="+bare)} {
		if !strings.Contains(strings.ToLower(reply), "unknown command 'auth'") || strings.Contains(reply, secret) {
			t.Errorf("the reply is %s", reply)
		}
	}
}
