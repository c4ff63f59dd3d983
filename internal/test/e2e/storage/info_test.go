package storage

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// These tests hold the INFO fields by which a proxy judges a node.

var noHistory = strings.Repeat("0", 40)

func position(t *testing.T, p peer) (id string, offset int) {
	t.Helper()
	offset, err := strconv.Atoi(p.Info("replication", "master_repl_offset"))
	must(t, err)
	return p.Info("replication", "master_replid"), offset
}

func TestHistoryIsReportedAcrossRestartsAndDetours(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		first := start(t, "--repl-ping-replica-period", "3600")
		primary := connect(t, first)
		second := start(t, primary.asPrimary()...)
		replica := connect(t, second)
		awaitSync(t, primary, replica)
		primary.Expect("SET k 1", "OK")
		awaitSync(t, primary, replica)
		id, offset := position(t, primary)
		at, next := strconv.Itoa(offset), strconv.Itoa(offset+1)

		for _, nowhere := range []string{"0", strconv.Itoa(testkit.Port(t))} {
			replica.Expect("REPLICAOF 127.0.0.1 "+nowhere, "OK")
			expectInfo(t, replica, "master_link_status:down", "master_port:"+nowhere, "master_replid:"+id, "slave_repl_offset:"+at)
			if since := replica.Info("replication", "master_link_down_since_seconds"); since == "-1" || since == "" {
				t.Errorf("a link that was up has been down for %q seconds", since)
			}
			replica.Expect("PSYNC ? -1", "-NOMASTERLINK ...")
			replica.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
			awaitSync(t, primary, replica)
		}
		expectInfo(t, primary, "sync_full:1", "sync_partial_ok:2")

		runID := primary.Info("server", "run_id")
		primary.Expect("SAVE", "OK")
		replica.Expect("SAVE", "OK")
		first.Kill()
		replica = crash(t, second)
		expectInfo(t, replica, "master_replid:"+id, "master_replid2:"+noHistory, "second_repl_offset:-1",
			"master_repl_offset:"+at, "slave_repl_offset:"+at, "master_link_down_since_seconds:-1")
		primary = crash(t, first)
		expectInfo(t, primary, "master_replid2:"+id, "second_repl_offset:"+next, "master_repl_offset:"+at)
		if again, _ := position(t, primary); again == id || primary.Info("server", "run_id") == runID {
			t.Error("a restarted primary has its old run_id or master_replid")
		}
		awaitSync(t, primary, replica)
		expectInfo(t, primary, "sync_full:0")

		id, _ = position(t, primary)
		apply(t, primary, "REPLICAOF 127.0.0.1 0")
		expectInfo(t, primary, "master_replid:"+id, "slave_repl_offset:"+at, "master_link_down_since_seconds:-1")
		primary.Expect("PSYNC ? -1", "-NOMASTERLINK ...")
		apply(t, primary, "REPLICAOF NO ONE\nSET k 2")
		expectInfo(t, primary, "master_replid2:"+id, "second_repl_offset:"+next)
		awaitSync(t, primary, replica)
		expectInfo(t, primary, "sync_full:0")
	})
}

func TestSavesAreReportedAsTheyBeginAndEnd(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		p := connect(t, start(t, "--maxmemory", "100mb"))
		expectInfo(t, p, "rdb_saves:0", "rdb_changes_since_last_save:0", "maxmemory:104857600", "evicted_keys:0")
		p.Expect("FUNCTION LOAD "+library, `"kept"`)
		expectInfo(t, p, "rdb_changes_since_last_save:1")
		p.Expect("BGSAVE SCHEDULE", "Background saving started")
		expectInfo(t, p, "rdb_saves:1")
		awaitInfo(t, p, "rdb_bgsave_in_progress", "0")
		expectInfo(t, p, "rdb_changes_since_last_save:0", "rdb_last_bgsave_status:ok", "rdb_last_save_time:"+p.Do("LASTSAVE"))

		primary := startNode(t).peer
		p.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
		awaitSync(t, primary, p)
		saves, err := strconv.Atoi(p.Info("persistence", "rdb_saves"))
		must(t, err)
		must(t, os.Remove(filepath.Join(p.dir, "dump.rdb")))
		must(t, os.Mkdir(filepath.Join(p.dir, "dump.rdb"), 0o750))
		p.Expect("BGSAVE", "Background saving started")
		awaitInfo(t, p, "rdb_last_bgsave_status", "err")
		expectInfo(t, p, "rdb_saves:"+strconv.Itoa(saves+1))
	})
}

func TestACleanRestartFromTheLogNeedsNoFullTransfer(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--appendonly", "yes")
	awaitRewrite(t, replica.peer)
	for _, restarting := range []*node{replica, primary, replica} {
		apply(t, primary.peer, "SELECT 3\nINCR n")
		awaitSync(t, primary.peer, replica.peer)
		transfers := primary.Info("stats", "sync_full")
		if restarting.restart(t); restarting == primary {
			transfers = "0"
		}
		apply(t, primary.peer, "SELECT 3\nINCR n")
		awaitSync(t, primary.peer, replica.peer)
		expectInfo(t, primary.peer, "sync_full:"+transfers)
	}
	apply(t, replica.peer, "SELECT 3")
	replica.Expect("GET n", `"6"`)

	// Redis reads such a log, and what it adds makes the position void.
	replica.stop(t)
	primary.stop(t)
	run(t, true, testkit.Require(t, "redis-check-aof"), filepath.Join(primary.dir, manifestPath))
	process := redisProcess(t, "--dir", primary.dir, "--appendonly", "yes")
	apply(t, connect(t, process), "SELECT 3\nINCR n")
	process.Stop()
	must(t, primary.start(t))
	expectInfo(t, primary.peer, "master_replid2:"+noHistory)
	apply(t, primary.peer, "SELECT 3")
	primary.Expect("GET n", `"7"`)
}
