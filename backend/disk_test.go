package backend

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/format/vfs/faultfs"
	"warmfront/internal/test/testkit"
)

// startOnDisk runs a node on a file system that can fail.
func startOnDisk(t *testing.T, disk *faultfs.FS, flags ...string) (*Server, *testkit.Client) {
	t.Helper()
	settings, err := config.FromArgs(config.Storage, append([]string{"--port", "0", "--threads", "2", "--enable-debug-command", "yes"}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	server, err := startOn(disk, config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Shutdown(context.Background()) }) // the disk may still be failing
	return server, testkit.Dial(t, server.Addr())
}

func loggedWith(policy string) []string {
	return []string{"--save", "", "--appendonly", "yes", "--appendfsync", policy}
}

func failEvery(failing faultfs.Op) faultfs.Hook {
	return func(op faultfs.Op, _ string) error {
		if op == failing {
			return syscall.EIO
		}
		return nil
	}
}

// stallEvery blocks an operation until the result is called or the test ends.
func stallEvery(t *testing.T, disk *faultfs.FS, stalling faultfs.Op) (resume func()) {
	t.Helper()
	stalled, resume := context.WithCancel(t.Context())
	disk.SetHook(func(op faultfs.Op, _ string) error {
		if op == stalling {
			<-stalled.Done()
		}
		return nil
	})
	return resume
}

func expectMisconf(t *testing.T, reply string) {
	t.Helper()
	if !strings.HasPrefix(reply, "-MISCONF ") {
		t.Fatalf("got %s, want a MISCONF error", reply)
	}
}

func TestPowerCutsOnAFaultyDiskLoseNoAcknowledgedWrite(t *testing.T) {
	disk, random := faultfs.New(), testkit.Rand(t)
	server, control := startOnDisk(t, disk, loggedWith("always")...)
	var acked atomic.Int64
	var writers sync.WaitGroup
	for range 3 {
		c := testkit.Dial(t, server.Addr())
		writers.Go(func() {
			for reply, err := c.Try("INCR", "n"); err == nil; reply, err = c.Try("INCR", "n") {
				if reply.Int > acked.Load() {
					acked.Store(reply.Int)
				}
			}
		})
	}
	defer writers.Wait()
	defer func() { _ = server.Shutdown(t.Context()) }() // ends the writers
	cutPower := func() {
		atLeast := acked.Load()
		after, c := startOnDisk(t, disk.Crash(random), loggedWith("always")...)
		if got, _ := strconv.ParseInt(string(c.Value("GET", "n").Str), 10, 64); got < atLeast {
			t.Fatalf("n is %d after %d was acknowledged", got, atLeast)
		}
		_ = after.Shutdown(t.Context())
	}
	for _, op := range []faultfs.Op{faultfs.Write, faultfs.Sync, faultfs.Rename, faultfs.SyncDir, faultfs.Create} {
		control.Do("BGREWRITEAOF")
		cutPower()
		disk.SetHook(failEvery(op))
		control.Do("BGREWRITEAOF")
		cutPower()
		disk.SetHook(nil)
		before := acked.Load()
		testkit.Eventually(t, fmt.Sprint("writes to resume after a failed ", op), func() bool { return acked.Load() > before+10 })
		cutPower()
	}
}

func TestAFailingLogRefusesWritesAndServesReads(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*faultfs.FS){
		"always full":   func(disk *faultfs.FS) { disk.SetFree(10) },
		"everysec full": func(disk *faultfs.FS) { disk.SetFree(10) },
		"always sync":   func(disk *faultfs.FS) { disk.SetHook(failEvery(faultfs.Sync)) },
	} {
		t.Run(name, func(t *testing.T) {
			disk, flags := faultfs.New(), loggedWith(strings.Fields(name)[0])
			_, c := startOnDisk(t, disk, flags...)
			c.Expect("SET safe 1", "OK")
			fault(disk)
			c.SendRaw("GET safe\r\nSET doubtful 1\r\nPING\r\n")
			c.ExpectNext(`"1"`)
			expectMisconf(t, c.Receive())
			c.ExpectNext("PONG")
			expectMisconf(t, c.Do("SET", "refused", "1"))
			expectMisconf(t, c.Do("EVAL", "return redis.call('set', 'refused', 1)", "0"))
			c.Expect("MGET safe refused", `["1" nil]`)
			if status := c.Info("persistence", "aof_last_write_status"); status != "err" {
				t.Errorf("the status is %s", status)
			}
			disk.SetHook(nil)
			disk.SetFree(1 << 20)
			c.Await("SET later 1", "OK")
			testkit.Eventually(t, "the writes to be durable", func() bool {
				_, after := startOnDisk(t, disk.Crash(nil), flags...)
				return after.Do("MGET", "safe", "refused", "later") == `["1" nil "1"]`
			})
		})
	}
}

func TestALogThatFailsDuringAScriptDoesNotStopItHalfWay(t *testing.T) {
	disk := faultfs.New()
	server, other := startOnDisk(t, disk, append(loggedWith("always"), "--busy-reply-threshold", "1")...)
	writer, runner := testkit.Dial(t, server.Addr()), testkit.Dial(t, server.Addr())
	working, fail := context.WithCancel(t.Context())
	defer fail()
	disk.SetHook(func(faultfs.Op, string) error {
		<-working.Done()
		return syscall.EIO
	})
	writer.Send("SET", "earlier", "1")
	other.Await("GET earlier", `"1"`)
	runner.Send("EVAL", `redis.call('set', 'first', 1)
		repeat until redis.call('info', 'persistence'):find('aof_last_write_status:err')
		redis.call('info', 'persistence')
		redis.call('set', 'second', 1)`, "0")
	other.Await("PING", "-BUSY...")
	fail()
	expectMisconf(t, runner.Receive())
	other.Expect("MGET first second", `["1" "1"]`)
}

func TestUnderAlwaysRepliesWaitForTheSyncAndReadsDoNot(t *testing.T) {
	disk := faultfs.New()
	server, reader := startOnDisk(t, disk, loggedWith("always")...)
	popper, pusher := testkit.Dial(t, server.Addr()), testkit.Dial(t, server.Addr())
	popper.Send("BLPOP", "list", "0")
	testkit.Eventually(t, "BLPOP to block", func() bool { return reader.Info("clients", "blocked_clients") == "1" })
	resume := stallEvery(t, disk, faultfs.Sync)
	pusher.Send("RPUSH", "list", "a", "b")
	reader.Await("LLEN list", "1")
	pusher.ExpectSilence(tickInterval)
	popper.ExpectSilence(tickInterval)
	resume()
	pusher.ExpectNext("2")
	popper.ExpectNext(`["list" "a"]`)
}

func TestAFailedSaveKeepsTheOldSnapshotAndTheNodeRunning(t *testing.T) {
	t.Parallel()
	for _, op := range []faultfs.Op{faultfs.Create, faultfs.Write, faultfs.Sync, faultfs.Rename} {
		disk := faultfs.New()
		_, c := startOnDisk(t, disk)
		c.Expect("SET k old", "OK")
		c.Expect("SAVE", "OK")
		c.Expect("SET k new", "OK")
		disk.SetHook(failEvery(op))
		c.Expect("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.")
		expectMisconf(t, c.Do("SET", "k", "refused"))
		c.Expect("GET k", `"new"`)
		_, after := startOnDisk(t, disk.Crash(testkit.Rand(t)))
		after.Expect("GET k", `"old"`)
		disk.SetHook(nil)
		c.Await("SET k newer", "OK")
	}
}

func TestASnapshotIsOfTheMomentOfBgsave(t *testing.T) {
	disk := faultfs.New()
	_, c := startOnDisk(t, disk, "--save", "")
	c.Expect("SET k before", "OK")
	resume := stallEvery(t, disk, faultfs.Create)
	c.Expect("BGSAVE", "Background saving started")
	c.Expect("SET k after", "OK")
	c.Expect("BGSAVE", "-ERR Background save already in progress")
	c.Expect("BGREWRITEAOF", "Background append only file rewriting scheduled")
	resume()
	testkit.Eventually(t, "both jobs", func() bool { return c.Info("persistence", "aof_rewrites") == "1" })
	for fromLog, want := range map[string]string{"no": `"before"`, "yes": `"after"`} {
		_, after := startOnDisk(t, disk.Crash(nil), "--appendonly", fromLog)
		after.Expect("GET k", want)
	}
}

func TestALongLoadAnswersLoadingAndNeverHarmsTheFile(t *testing.T) {
	disk := faultfs.New()
	first, c := startOnDisk(t, disk, "--rdbcompression", "no")
	c.Expect("DEBUG POPULATE 5000 key 1000", "OK")
	if err := first.Shutdown(t.Context()); err != nil {
		t.Fatal(err)
	}

	resume := stallEvery(t, disk, faultfs.Read)
	interrupted, c := startOnDisk(t, disk)
	c.Expect("GET key:0", "-LOADING Redis is loading the dataset in memory")
	if loading := c.Info("persistence", "loading"); loading != "1" {
		t.Errorf("loading is %s", loading)
	}
	if r, err := interrupted.Monitoring().Read(t.Context()); err != nil || r.Unready != "loading data" {
		t.Errorf("monitoring reports %+v, %v", r, err)
	}
	c.Send("SHUTDOWN", "SAVE")
	c.ExpectClosed()
	resume()
	<-interrupted.Done()

	disk.SetHook(failEvery(faultfs.Read))
	settings, _ := config.FromArgs(config.Storage, "--port", "0")
	failed, err := startOn(disk, config.NewStore(settings), testkit.Logger(t))
	if err == nil {
		<-failed.Done()
		err = failed.Shutdown(t.Context())
	}
	if err == nil || !strings.Contains(err.Error(), "dump.rdb") {
		t.Fatalf("an unreadable snapshot gave %v", err)
	}

	disk.SetHook(nil)
	_, c = startOnDisk(t, disk)
	c.Await("DBSIZE", "5000")
}
