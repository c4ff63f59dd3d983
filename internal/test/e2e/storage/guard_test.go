package storage

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"warmfront/internal/format/mark"
	"warmfront/internal/test/testkit"
)

func setMark(t *testing.T, p peer, fleet, shard string, serial uint64) {
	t.Helper()
	code := mark.Mark{Fleet: fleet, Shard: shard, Serial: serial}.Code()
	if reply := p.Do("FUNCTION", "LOAD", "REPLACE", code); reply != strconv.Quote(mark.Library(fleet)) {
		t.Fatalf("cannot store a mark: %s", reply)
	}
}

func setAsideFiles(t *testing.T, p peer) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(p.dir, "set-aside-*.rdb"))
	must(t, err)
	return files
}

// startFromSetAside follows the manual.
func startFromSetAside(t *testing.T, file string) peer {
	t.Helper()
	copied := testkit.WriteFile(t, "dump.rdb", testkit.ReadFile(t, file))
	return startNode(t, "--dir", filepath.Dir(copied)).peer
}

func TestAPromotedNodeThatRestartsBesideItsStalePrimaryKeepsItsData(t *testing.T) {
	t.Parallel()
	first := storageProcess(t, "--save", "3600 1")
	a := connect(t, first)
	setMark(t, a, "f", "s", 1)
	a.Expect("SET before 1", "OK")
	second := storageProcess(t, append(a.asPrimary(), "--save", "3600 1")...)
	b := connect(t, second)
	awaitSync(t, a, b)
	first.Stop()
	apply(t, b, "REPLICAOF NO ONE\nSET after 1")
	second.Stop()
	a, b = crash(t, first), crash(t, second)
	awaitInfo(t, b, "master_sync_refused", "behind") // even with no controller to raise the serial
	b.Expect("GET after", `"1"`)
	expectInfo(t, b, "role:slave", "master_link_status:down", "set_aside_files:0")
	expectText(t, second.Log(), "REPLICAOF NO ONE", "REPLICAOF 127.0.0.1 "+a.port())

	b.Expect("REPLICAOF 127.0.0.1 "+a.port(), "OK Already connected to specified master")
	awaitSync(t, a, b)
	b.Expect("GET after", "nil")
	expectInfo(t, b, "master_sync_refused:", "set_aside_files:1")
	file := filepath.Join(b.dir, b.Info("persistence", "set_aside_last_file"))
	expectText(t, second.Log(), filepath.Base(file))
	startFromSetAside(t, file).Expect("MGET before after", `["1" "1"]`)
}

func TestAMarkedReplicaJudgesWhoeverAnswersAtItsPrimarysAddress(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name, refusal string
		other         mark.Mark
		setting       string
	}{
		{name: "empty", refusal: "no-mark"},
		{name: "other fleet", refusal: "no-mark", other: mark.Mark{Fleet: "g", Shard: "s", Serial: 9}},
		{name: "other shard", refusal: "other-shard", other: mark.Mark{Fleet: "f", Shard: "t", Serial: 9}},
		{name: "left behind", refusal: "lower-serial", other: mark.Mark{Fleet: "f", Shard: "s", Serial: 1}},
		{name: "same serial", other: mark.Mark{Fleet: "f", Shard: "s", Serial: 2}},
		{name: "higher serial", other: mark.Mark{Fleet: "f", Shard: "s", Serial: 3}},
		{name: "guard off", setting: "repl-guard no"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			primary, replica, relay := startRelayedPair(t)
			setMark(t, primary.peer, "f", "s", 2)
			primary.Expect("SET k 1", "OK")
			awaitSync(t, primary.peer, replica.peer)
			// A request made while in step permits nothing later.
			replica.Expect("REPLICAOF 127.0.0.1 "+peer{addr: relay.Addr()}.port(), "OK Already...")
			if test.setting != "" {
				replica.Expect("CONFIG SET "+test.setting, "OK")
			}
			other := startNode(t).peer
			if test.other.Fleet != "" {
				setMark(t, other, test.other.Fleet, test.other.Shard, test.other.Serial)
				other.Expect("SET foreign 1", "OK")
			}
			relay.Retarget(other.addr)
			relay.Cut()
			if test.refusal == "" {
				awaitSync(t, other, replica.peer)
				replica.Expect("GET k", "nil")
				return
			}
			awaitInfo(t, replica.peer, "master_sync_refused", test.refusal)
			tries := relay.Accepted()
			testkit.Eventually(t, "more attempts", func() bool { return relay.Accepted() >= tries+2 })
			expectInfo(t, other, "sync_full:1")
			replica.Expect("GET k", `"1"`)

			relay.Retarget(primary.addr)
			awaitSync(t, primary.peer, replica.peer)
			expectInfo(t, replica.peer, "master_sync_refused:")
		})
	}
}

func TestAPrimaryIsCopiedAfterACrashUnlessItProvablyLostWrites(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, start starter) {
		process := start(t, "--repl-ping-replica-period", "1")
		primary := connect(t, process)
		setMark(t, primary, "f", "s", 1)
		replica := startNode(t, append(primary.asPrimary(), "--save", "3600 1")...).peer
		awaitSync(t, primary, replica)
		apply(t, primary, "SET k 1\nSAVE\nPUBLISH not data")
		awaitSync(t, primary, replica)
		primary = crash(t, process)
		awaitSync(t, primary, replica)
		expectInfo(t, primary, "sync_full:1")
		expectInfo(t, replica, "set_aside_files:0")

		apply(t, primary, "SAVE\nSET k 2")
		awaitSync(t, primary, replica)
		primary = crash(t, process)
		awaitInfo(t, replica, "master_sync_refused", "behind")
		replica.Expect("GET k", `"2"`)

		apply(t, primary, "SET k 3\nCONFIG SET appendonly yes")
		awaitRewrite(t, primary)
		process.Args = append(process.Args, "--appendonly", "yes")
		awaitSync(t, crash(t, process), replica)
		replica.Expect("GET k", `"3"`)
	})
}

func TestRepeatedTransfersDoNotPushOutTheValuableSnapshot(t *testing.T) {
	t.Parallel()
	replica := startNode(t, "--appendonly", "yes")
	follow := func(script string) {
		primary := startNode(t).peer
		apply(t, primary, script)
		replica.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
		awaitSync(t, primary, replica.peer)
	}
	follow("SET a 0")
	expectInfo(t, replica.peer, "set_aside_files:0")
	follow("MSET a 1 b 1 c 1")
	for range 3 {
		follow("MSET a 2 b 2 c 2")
	}
	replica.restart(t)
	expectInfo(t, replica.peer, "set_aside_files:2")
	files := setAsideFiles(t, replica.peer)
	expectText(t, files[0], "-3-keys-differ")
	startFromSetAside(t, files[0]).Expect("MGET a b c", `["1" "1" "1"]`)
	startFromSetAside(t, files[1]).Expect("MGET a b c", `["2" "2" "2"]`)
}

func TestDataThatCannotBeSetAsideIsNotReplaced(t *testing.T) {
	t.Parallel()
	primary, replica, cache := startNode(t), startNode(t, "--save", "3600 1"), startNode(t)
	must(t, os.MkdirAll(filepath.Join(replica.dir, "temp-set-aside.rdb"), 0o750))
	for _, p := range []peer{replica.peer, cache.peer} {
		apply(t, p, "SET k 1\nREPLICAOF 127.0.0.1 "+primary.port())
	}
	awaitInfo(t, replica.peer, "master_sync_refused", "cannot-set-aside")
	replica.Expect("GET k", `"1"`)
	replica.Expect("CONFIG SET repl-set-aside 0", "OK")
	awaitSync(t, primary.peer, replica.peer)

	awaitSync(t, primary.peer, cache.peer)
	if files, err := os.ReadDir(cache.dir); err != nil || len(files) > 0 {
		t.Errorf("a node without persistence wrote %v (%v)", files, err)
	}
}
