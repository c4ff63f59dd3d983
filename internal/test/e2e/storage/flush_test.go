package storage

import (
	"path/filepath"
	"testing"

	"warmfront/internal/test/testkit"
)

// starter runs a server as a process of its own. It keeps no data unless flags say so.
type starter func(t *testing.T, flags ...string) *testkit.Process

func storageProcess(t *testing.T, flags ...string) *testkit.Process {
	t.Helper()
	defaults := []string{"--threads", "1", "--repl-diskless-sync-delay", "0", "--enable-debug-command", "yes", "--save", ""}
	return testkit.StartWarmfront(t, "storage", append(defaults, flags...)...)
}

func redisProcess(t *testing.T, flags ...string) *testkit.Process {
	t.Helper()
	return testkit.StartRedis(t, append([]string{"--hz", "500"}, flags...)...)
}

// onBoth holds a storage node and Redis to the same expectations.
func onBoth(t *testing.T, test func(t *testing.T, start starter)) {
	t.Helper()
	for name, start := range map[string]starter{"storage": storageProcess, "redis": redisProcess} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start)
		})
	}
}

func crash(t *testing.T, process *testkit.Process) peer {
	t.Helper()
	process.Restart()
	return connect(t, process)
}

const library = `"#!lua name=kept\nredis.register_function('kept', function() return 7 end)"`

func TestFlushedDataStaysGoneAfterACrash(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		process := start(t, "--save", "3600 1")
		p := connect(t, process)
		p.Expect("FUNCTION LOAD "+library, `"kept"`)
		for _, flush := range []string{
			"FLUSHALL", "FLUSHALL SYNC", "FLUSHALL ASYNC", "MULTI\nFLUSHALL\nSET later 1\nEXEC",
			`EVAL "return redis.call('FLUSHALL')" 0`,
		} {
			apply(t, p, "SET k 1\nSAVE\n"+flush)
			p = crash(t, process)
			p.Expect("DBSIZE", "0")
			p.Expect("FCALL kept 0", "7")
		}

		apply(t, p, "DEBUG POPULATE 100000\nBGSAVE\nFLUSHALL")
		testkit.Eventually(t, "the cancelled save to end", func() bool {
			drafts, _ := filepath.Glob(filepath.Join(p.dir, "temp-*"))
			return len(drafts) == 0 && p.Info("persistence", "rdb_bgsave_in_progress") == "0"
		})
		expectInfo(t, p, "rdb_last_bgsave_status:ok")
		p = crash(t, process)
		p.Expect("DBSIZE", "0")

		// Neither of these saves.
		apply(t, p, "SET k 1\nSAVE\nFLUSHDB\nCONFIG SET save \"\"\nFLUSHALL")
		crash(t, process).Expect("DBSIZE", "1")
	})
}

func TestAReplicaStoresAFlushAndAFullTransfer(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		primary := startNode(t).peer
		primary.Expect("SET new 1", "OK")
		for _, savePoints := range []string{"", "3600 1"} {
			process := start(t, "--save", savePoints)
			replica := connect(t, process)
			apply(t, replica, "SET old 1\nSAVE\nREPLICAOF 127.0.0.1 "+primary.port())
			awaitSync(t, primary, replica)
			replica = crash(t, process)
			replica.Expect("KEYS *", `["new"]`)
			if savePoints != "" {
				replica.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
				awaitSync(t, primary, replica)
				primary.Expect("FLUSHALL", "OK")
				replica.Await("DBSIZE", "0")
				crash(t, process).Expect("DBSIZE", "0")
			}
		}
	})
}

func TestALogSwitchedOffAndOnMissesNothing(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		process := start(t, "--appendonly", "yes")
		p := connect(t, process)
		apply(t, p, "SET old 1\nCONFIG SET appendonly no")
		awaitInfo(t, p, "aof_current_size", "")
		apply(t, p, "FLUSHALL\nSET between 1\nCONFIG SET appendonly yes")
		awaitRewrite(t, p)
		apply(t, p, "DEBUG RELOAD\nSET after 1")
		crash(t, process).Expect("MGET old between after", `[nil "1" "1"]`)
	})
}
