package storage

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func startSlowScript(t *testing.T, threads, script string) (server *testkit.Process, runner, other *testkit.Client) {
	t.Helper()
	server = testkit.StartWarmfront(t, "storage", "--threads", threads, "--busy-reply-threshold", "10",
		"--appendonly", "yes", "--appendfsync", "always")
	runner = testkit.Dial(t, server.Addr())
	runner.Expect("SET k before", "OK")
	runner.Send("EVAL", script, "0")
	other = testkit.Dial(t, server.Addr())
	other.Await("GET k", "-BUSY ...")
	return server, runner, other
}

func TestSlowScriptIsKilledFromAnyLoop(t *testing.T) {
	for _, threads := range []string{"1", "2"} {
		_, runner, other := startSlowScript(t, threads, "while true do end")
		runner.Send("GET", "k")
		other.Expect("SCRIPT KILL", "OK")
		runner.ExpectNext("-ERR Script killed by user...")
		runner.ExpectNext(`"before"`)
		other.Await("GET k", `"before"`)
	}
}

func TestOnlySoManyWatchesWaitForABusyScript(t *testing.T) {
	t.Parallel()
	const batches, batch = 64, 1024
	server, _, other := startSlowScript(t, "2", "while true do end")
	watcher := testkit.Dial(t, server.Addr())
	for range batches {
		for range batch {
			watcher.Send("WATCH", "k")
		}
		for range batch {
			watcher.ExpectNext("OK")
		}
	}
	watcher.Expect("WATCH k", "-BUSY ...")
	watcher.ExpectClosed()
	other.Expect("SCRIPT KILL", "OK")
	other.Await("GET k", `"before"`)
	other.Expect("WATCH k", "OK")
}

func TestShutdownDropsAHalfFinishedScript(t *testing.T) {
	server, _, other := startSlowScript(t, "1", "redis.call('set','k','half') while true do end")
	other.Expect("SCRIPT KILL", "-UNKILLABLE ...")
	other.Send("SHUTDOWN", "NOSAVE")
	if code := server.Wait(); code != 0 {
		t.Fatalf("exit code %d\n%s", code, server.Log())
	}
	server.Restart()
	testkit.Dial(t, server.Addr()).Await("GET k", `"before"`)
}
