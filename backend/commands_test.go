package backend

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func startInMemory(t *testing.T, flags ...string) (*Server, *testkit.Client) {
	t.Helper()
	settings, err := config.FromArgs(config.Storage, append([]string{"--port", "0", "--save", "", "--dir", t.TempDir()}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	server, err := Start(config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel() // the test is over, so no client is owed a reply
		if err := server.Shutdown(ctx); err != nil {
			t.Error(err)
		}
	})
	return server, testkit.Dial(t, server.Addr())
}

func awaitStop(t *testing.T, server *Server) {
	t.Helper()
	select {
	case <-server.Done():
	case <-time.After(testkit.Patience):
		t.Fatal("the node did not stop")
	}
}

func TestEveryCommandRunsOrIsListedAsAbsent(t *testing.T) {
	server, client := startInMemory(t)
	for spec := range command.All() {
		handled := spec.Route == command.RouteSession || server.handlers[spec.ID] != nil || server.engine.Handles(spec.ID)
		if spec.Absent != "" {
			client.Expect(spec.Title()+strings.Repeat(" x", max(spec.Arity, -spec.Arity)-len(strings.Fields(spec.Title()))), "-"+spec.AbsentError())
		} else if !handled {
			t.Errorf("nothing runs %s", spec.Name)
		}
	}
}

func TestARunawayScriptGivesBusyAndCanBeKilled(t *testing.T) {
	for _, threads := range []string{"1", "3"} {
		server, runner := startInMemory(t, "--threads", threads, "--busy-reply-threshold", "5")
		other, waiter, leaver := testkit.Dial(t, server.Addr()), testkit.Dial(t, server.Addr()), testkit.Dial(t, server.Addr())
		leaver.Send("BLPOP", "q", "0")
		testkit.Eventually(t, "the first pop to block", func() bool { return other.Info("clients", "blocked_clients") == "1" })
		waiter.Send("BLPOP", "q", "0")
		testkit.Eventually(t, "the second pop to block", func() bool { return other.Info("clients", "blocked_clients") == "2" })

		runner.SendRaw("EVAL 'while true do end' 0\r\nECHO after\r\n")
		other.Await("PING", "-BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
		leaver.Close()
		for _, line := range []string{"GET k", "SHUTDOWN", "FUNCTION KILL"} {
			other.Expect(line, "-BUSY...")
		}
		other.Expect("WATCH k", "OK")
		other.Expect("SCRIPT KILL", "OK")
		runner.ExpectNext("-ERR Script killed by user...")
		runner.ExpectNext(`"after"`)

		testkit.Eventually(t, "the leaver to be forgotten", func() bool { return runner.Info("clients", "blocked_clients") == "1" })
		runner.Expect("RPUSH q 1", "1")
		waiter.ExpectNext(`["q" "1"]`)
		runner.Expect("SET k 1", "OK")
		other.Expect("MULTI", "OK")
		other.Expect("EXEC", "nil")
	}
}

func TestShutdownNosaveLeavesNothingOfAnUnkillableScript(t *testing.T) {
	flags := []string{"--appendonly", "yes", "--dir", t.TempDir(), "--busy-reply-threshold", "5"}
	server, runner := startInMemory(t, flags...)
	other := testkit.Dial(t, server.Addr())
	runner.Expect("SET before 1", "OK")
	runner.Send("EVAL", "redis.call('set','half',1) while true do end", "0")
	other.Await("SCRIPT KILL", "-UNKILLABLE...")
	other.Send("SHUTDOWN", "NOSAVE")
	other.ExpectClosed()
	awaitStop(t, server)
	_, client := startInMemory(t, flags...)
	client.Await("MGET before half", `["1" nil]`)
}

func TestShutdownChecksItsOptionsAndThenStops(t *testing.T) {
	server, client := startInMemory(t)
	client.Expect("SHUTDOWN SAVE NOSAVE", "-ERR syntax error")
	client.Expect("SHUTDOWN ABORT", "-ERR No shutdown in progress.")
	client.Send("SHUTDOWN")
	client.ExpectClosed()
	awaitStop(t, server)
}

func migrateTo(addr string) string { return "MIGRATE " + strings.Join(strings.Split(addr, ":"), " ") }

func TestMigrateDeletesOnlyWhatTheTargetTook(t *testing.T) {
	targetServer, target := startInMemory(t, "--requirepass", "secret")
	_, source := startInMemory(t)
	migrate := migrateTo(targetServer.Addr())
	target.Expect("AUTH secret", "OK")
	target.Expect("SELECT 2", "OK")
	target.Expect("SET taken old", "OK")
	source.Expect("MSET a 1 taken new", "OK")
	source.Expect("EXPIRE a 100000", "1")

	source.Expect(migrate+" none 2 30000", "NOKEY")
	source.Expect(migrate+" a 2 30000 KEYS a", "-ERR When using MIGRATE KEYS option...")
	source.Expect(migrate+" a 2 30000", "-ERR Target instance replied with error: NOAUTH...")
	source.Expect(migrate+" a 99 30000 AUTH secret", "-ERR Target instance replied with error: ERR DB index is out of range")
	source.Expect(migrateTo(testkit.Addr(t))+" a 2 30000", "-IOERR...")
	source.Expect(migrate+` "" 2 30000 AUTH secret KEYS a none taken`, "-ERR Target instance replied with error: BUSYKEY...")
	source.Expect("MGET a taken", `[nil "new"]`)
	source.Expect(migrate+" taken 2 30000 COPY REPLACE AUTH2 default secret", "OK")
	source.Expect("GET taken", `"new"`)
	target.Expect("MGET a taken", `["1" "new"]`)
	target.Expect("PERSIST a", "1")
	target.Expect("PERSIST taken", "0")
}

func TestMigrateKeepsTheKeyWhenTheTargetIsSilent(t *testing.T) {
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	_, source := startInMemory(t)
	source.Expect("SET k v", "OK")
	source.Expect(migrateTo(silent.Addr().String())+" k 0 50", "-IOERR...")
	source.Expect("GET k", `"v"`)
}

func TestMigrateWorksToAndFromRedis(t *testing.T) {
	server, node := startInMemory(t)
	redisAddr := testkit.StartRedis(t).Addr()
	node.Expect("HSET h f v", "1")
	node.Expect(migrateTo(redisAddr)+" h 0 30000", "OK")
	node.Expect("EXISTS h", "0")
	testkit.Dial(t, redisAddr).Expect(migrateTo(server.Addr())+" h 0 30000", "OK")
	node.Expect("HGETALL h", `["f" "v"]`)
}

func TestDebugIsOffUnlessEnabled(t *testing.T) {
	_, client := startInMemory(t)
	client.Expect("DEBUG SLEEP 0", "-ERR DEBUG command not allowed...")

	_, client = startInMemory(t, "--enable-debug-command", "local")
	client.Expect("DEBUG SEGFAULT", "-ERR unknown subcommand...")
	client.Expect("DEBUG POPULATE 3 item 8", "OK")
	client.Expect("GET item:2", `"value:2\x00"`)
	client.Expect("DEBUG OBJECT item:2", "Value at:0 refcount:1 encoding:embstr serializedlength:9 ...")
	client.Expect("DEBUG OBJECT none", "-ERR no such key")
	client.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	client.Expect("PEXPIRE item:2 1", "1")
	client.Expect("DEBUG SLEEP 0.15", "OK")
	client.Expect("DBSIZE", "3")
	client.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
	client.Await("DBSIZE", "2")
}

func TestLoweringMaxmemoryEvictsWithoutAWrite(t *testing.T) {
	const limit = 10 << 20
	_, client := startInMemory(t, "--enable-debug-command", "yes", "--maxmemory-policy", "allkeys-lru")
	client.Expect("DEBUG POPULATE 4000 key 4000", "OK")
	if stats := client.Do("MEMORY", "STATS"); !strings.Contains(stats, `"keys.count" 4000`) {
		t.Errorf("MEMORY STATS: %s", stats)
	}

	// This much data makes a pipeline prefetch.
	client.SendRaw(strings.Repeat("*2\r\n$6\r\nSTRLEN\r\n$5\r\nkey:7\r\n*1\r\n$6\r\nDBSIZE\r\n*0\r\n", prefetchDepth))
	for range prefetchDepth {
		client.ExpectNext("4000")
		client.ExpectNext("4000")
	}

	client.Expect("CONFIG SET maxmemory "+strconv.Itoa(limit), "OK")
	testkit.Eventually(t, "eviction", func() bool {
		used, err := strconv.Atoi(client.Info("memory", "used_memory"))
		return err == nil && used <= limit
	})
	client.Expect("MEMORY PURGE", "OK")
}

func TestTheClockMovesOnBehindASlowCommandInAPipeline(t *testing.T) {
	const stall, lifetime = 100, 100_000
	_, client := startInMemory(t)
	silent, err := net.Listen("tcp", testkit.Addr(t))
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	client.Expect("SET k v", "OK")
	sent := time.Now().UnixMilli()
	client.SendRaw(fmt.Sprintf("%s k 0 %d\r\nSET lease v PX %d\r\n", migrateTo(silent.Addr().String()), stall, lifetime))
	client.ExpectNext("-IOERR...")
	client.ExpectNext("OK")
	if early := sent + stall + lifetime - client.Value("PEXPIRETIME", "lease").Int; early > 0 {
		t.Errorf("the key expires %d ms early", early)
	}
}

func TestScriptsCanAskTheNodeAboutItself(t *testing.T) {
	_, client := startInMemory(t)
	for call, want := range map[string]string{
		"'lastsave'":              client.Do("LASTSAVE"),
		"'memory','stats'":        `["peak.allocated" ...`,
		"'memory','doctor'":       `"0 keys take ...`,
		"'memory','malloc-stats'": `"Go runtime...`,
		"'memory','purge'":        "-ERR 'memory|purge' is not available to scripts",
		"'cluster','keyslot','k'": client.Do("CLUSTER", "KEYSLOT", "k"),
	} {
		if got := client.Do("EVAL", "return redis.pcall("+call+")", "0"); !testkit.Matches(got, want) {
			t.Errorf("%s gave %.200s, want %s", call, got, want)
		}
	}
}
