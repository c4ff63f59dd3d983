package storage

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const manifestPath = "appendonlydir/appendonly.aof.manifest"

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	to := t.TempDir()
	var err error
	testkit.Eventually(t, "a copy during which no cancelled save removes its draft", func() bool {
		err = errors.Join(os.RemoveAll(to), os.CopyFS(to, os.DirFS(dir)))
		return !errors.Is(err, os.ErrNotExist)
	})
	must(t, err)
	return to
}

// saveBothWays leaves a snapshot of all the data, and a log that has some of it
// in its base and the rest as commands.
func saveBothWays(t *testing.T, p peer) []string {
	t.Helper()
	fill(t, p)
	w := newWriter(t, p)
	w.write(t, 300)
	p.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	w.write(t, 1000)
	awaitRewrite(t, p)
	p.Expect("SAVE", "OK")
	return contents(t, p)
}

func TestRedisFilesLoadHere(t *testing.T) {
	t.Parallel()
	for _, preamble := range []string{"yes", "no"} {
		redis := startRedis(t, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble, "--aof-timestamp-enabled", "yes",
			"--rdbchecksum", preamble, "--maxmemory-policy", "allkeys-lfu")
		want := saveBothWays(t, redis)
		_, _ = redis.Try("SHUTDOWN") // it answers by closing, once its files stand still
		for _, fromLog := range []string{"no", "yes"} {
			expectContents(t, startNode(t, "--dir", copyOf(t, redis.dir), "--appendonly", fromLog).peer, want)
		}
	}
}

func TestOurFilesLoadInRedisAndPassItsChecks(t *testing.T) {
	t.Parallel()
	for _, compression := range []string{"yes", "no"} {
		n := startNode(t, "--appendonly", "yes", "--rdbcompression", compression, "--maxmemory-policy", "allkeys-lru")
		want := saveBothWays(t, n.peer)
		n.stop(t)
		expectText(t, run(t, true, testkit.Require(t, "redis-check-rdb"), filepath.Join(n.dir, "dump.rdb")), "RDB looks OK")
		expectText(t, run(t, true, testkit.Require(t, "redis-check-aof"), filepath.Join(n.dir, manifestPath)), "All AOF files and manifest are valid")
		for _, fromLog := range []string{"no", "yes"} {
			expectContents(t, startRedis(t, "--dir", copyOf(t, n.dir), "--appendonly", fromLog), want)
		}
	}
}

func TestDataSurvivesReloadsAndRestarts(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--appendonly", "yes")
	want := saveBothWays(t, n.peer)
	for _, reload := range []string{"DEBUG RELOAD", "DEBUG LOADAOF"} {
		n.Expect(reload, "OK")
		expectContents(t, n.peer, want)
	}
	n.restart(t)
	newWriter(t, n.peer).write(t, 100)
	want = contents(t, n.peer)
	n.restart(t)
	expectContents(t, n.peer, want)
}

// Files written by a release must load in every later one. Add samples of new
// formats beside these, and never regenerate them.
func TestFilesOfTheFirstReleaseStillLoad(t *testing.T) {
	t.Parallel()
	fresh := startNode(t)
	apply(t, fresh.peer, everyType)
	for _, fromLog := range []string{"no", "yes"} {
		loaded := startNode(t, "--dir", copyOf(t, "testdata/format-1"), "--appendonly", fromLog)
		expectContents(t, loaded.peer, contents(t, fresh.peer))
	}
}

func TestASingleFileLogIsLoadedAndContinued(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	log := resp.AppendStrings(resp.AppendStrings(nil, "SET", "a", "1"), "EVAL", "redis.call('incr', 'a')", "0")
	testkit.Overwrite(t, filepath.Join(dir, "appendonly.aof"), string(log))
	n := startNode(t, "--dir", dir, "--appendonly", "yes")
	n.Expect("INCR a", "3")
	n.restart(t)
	n.Expect("GET a", `"3"`)
	n.stop(t)
	startRedis(t, "--dir", dir, "--appendonly", "yes").Expect("GET a", `"3"`)
}

func TestTurningTheLogOnKeepsTheData(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	apply(t, n.peer, "SET saved 1\nSAVE")
	n.flags = append(n.flags, "--appendonly", "yes")
	n.restart(t)
	must(t, os.Remove(filepath.Join(n.dir, "dump.rdb")))
	n.Expect("CONFIG SET appendonly no", "OK")
	awaitInfo(t, n.peer, "aof_current_size", "")
	apply(t, n.peer, "SET while-off 2\nCONFIG SET appendonly yes\nSET while-starting 3")
	n.restart(t)
	n.Expect("MGET saved while-off while-starting", `["1" "2" "3"]`)
}

func TestAKeyIsNotLostToADeadlineThatWasLaterLifted(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--appendonly", "yes")
	apply(t, n.peer, "MULTI\nSET kept v PX 1\nPERSIST kept\nSET gone v PX 1\nEXEC")
	n.Await("EXISTS gone", "0")
	n.restart(t)
	n.Expect("MGET kept gone", `["v" nil]`)
}

func TestSavePointsAndShutdownSave(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--save", "1 2")
	apply(t, n.peer, "SET a 1\nSET b 2")
	awaitInfo(t, n.peer, "rdb_saves", "1") // it counts a save from its beginning
	awaitInfo(t, n.peer, "rdb_bgsave_in_progress", "0")
	expectInfo(t, n.peer, "rdb_changes_since_last_save:0", "rdb_last_save_time:"+n.Do("LASTSAVE"))
	n.Expect("SET signal 1", "OK")
	n.restart(t)
	for _, shutdown := range []string{"SHUTDOWN", "SHUTDOWN NOSAVE"} {
		n.Do("SET", shutdown, "1")
		n.Send(strings.Fields(shutdown)...)
		n.ExpectClosed()
		n.restart(t)
	}
	n.Expect(`MGET signal SHUTDOWN "SHUTDOWN NOSAVE"`, `["1" "1" nil]`)
}

func TestTheLogIsRewrittenWhenItHasGrown(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--appendonly", "yes", "--auto-aof-rewrite-min-size", "10kb")
	for range 20 {
		n.Do("SET", "k", strings.Repeat("x", 1000))
	}
	testkit.Eventually(t, "a smaller log", func() bool {
		size, _ := strconv.Atoi(n.Info("persistence", "aof_current_size"))
		return size <= 10<<10
	})
	n.restart(t)
	n.Expect("STRLEN k", "1000")
}

func TestTwoProcessesCannotShareADirectory(t *testing.T) {
	t.Parallel()
	first := startNode(t, "--appendonly", "yes")
	output := run(t, false, testkit.Binary(t), "storage", "--port", strconv.Itoa(testkit.Port(t)), "--dir", first.dir)
	expectText(t, output, first.dir, "in use by another process")
	cache := startNode(t, "--dir", first.dir)
	for _, line := range [][]string{{"SAVE"}, {"CONFIG", "SET", "appendonly", "yes"}} {
		expectText(t, cache.Do(line...), "-ERR", "in use by another process")
	}
}

func TestDamageStopsTheStartUntilCheckRepairsIt(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--appendonly", "yes")
	apply(t, n.peer, "SET first 1\nSET second 2\nSET third 3")
	warmfront, manifest := testkit.Binary(t), filepath.Join(n.dir, manifestPath)
	expectText(t, run(t, true, warmfront, "check", manifest), "is valid", "3 commands")
	increment := filepath.Join(n.dir, "appendonlydir/appendonly.aof.1.incr.aof")
	damaged := strings.Replace(testkit.ReadFile(t, increment), "$6\r\nsecond", "?6\r\nsecond", 1)
	testkit.Overwrite(t, increment, damaged)
	expectText(t, run(t, false, warmfront, "check", manifest, "--fix"), "stop the storage node")
	n.stop(t)

	advice := []string{increment, "offset 54", "warmfront check " + manifest + " --fix"}
	if err := n.start(t); err == nil {
		t.Fatal("the node started")
	} else {
		expectText(t, err.Error(), advice...)
	}
	expectText(t, run(t, false, warmfront, "check", filepath.Dir(manifest)), advice...)
	expectText(t, run(t, true, warmfront, "check", manifest, "--fix"), increment+".bak", "is valid")
	if testkit.ReadFile(t, increment+".bak") != damaged {
		t.Error("the copy is not the original")
	}
	must(t, n.start(t))
	n.Expect("MGET first second third", `["1" nil nil]`)
}

func TestADamagedSnapshotStopsTheStartAndIsLeftAlone(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--save", "3600 1")
	apply(t, n.peer, everyType)
	n.stop(t)
	warmfront, path := testkit.Binary(t), filepath.Join(n.dir, "dump.rdb")
	expectText(t, run(t, true, warmfront, "check", path), "is valid: 20 keys and 1 function")
	good := testkit.ReadFile(t, path)
	for _, damaged := range []string{strings.Replace(good, "hello", "jello", 1), good[:len(good)/2], "junk" + good, ""} {
		testkit.Overwrite(t, path, damaged)
		if err := n.start(t); err == nil {
			t.Fatal("the node started")
		} else {
			expectText(t, err.Error(), path, "offset", "warmfront check")
		}
		expectText(t, run(t, false, warmfront, "check", path, "--fix"), path, "offset")
		if testkit.ReadFile(t, path) != damaged {
			t.Fatal("the file was changed")
		}
	}
}

func TestATornTailIsCutWithALogLine(t *testing.T) {
	t.Parallel()
	process := testkit.StartWarmfront(t, "storage", "--appendonly", "yes")
	apply(t, connect(t, process), "SET whole 1\nSET torn 2")
	process.Kill()
	increment := filepath.Join(process.Dir, "appendonlydir/appendonly.aof.1.incr.aof")
	testkit.Overwrite(t, increment, strings.TrimSuffix(testkit.ReadFile(t, increment), "2\r\n"))
	strict := []string{"storage", "--port", "0", "--dir", process.Dir, "--appendonly", "yes", "--aof-load-truncated", "no"}
	expectText(t, run(t, false, process.Path, strict...), increment, "--fix")
	process.Restart()
	connect(t, process).Expect("MGET whole torn", `["1" nil]`)
	expectText(t, process.Log(), "torn tail", "appendonly.aof.1.incr.aof")
}
