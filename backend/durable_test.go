package backend

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"warmfront/internal/format/vfs/faultfs"
	"warmfront/internal/test/testkit"
)

func awaitPersistence(t *testing.T, c *testkit.Client, field, want string) {
	t.Helper()
	testkit.Eventually(t, field+":"+want, func() bool { return c.Info("persistence", field) == want })
}

func TestASaveOvertakenByAFlushNeverLands(t *testing.T) {
	disk := faultfs.New()
	server, c := startOnDisk(t, disk, "--save", "3600 1")
	c.Expect("SET k 1", "OK")
	c.Expect("SAVE", "OK")
	syncing, reach := context.WithCancel(t.Context())
	stalled, resume := context.WithCancel(t.Context())
	disk.SetHook(func(op faultfs.Op, path string) error {
		if op == faultfs.Sync && filepath.Base(path) == "temp-dump.rdb" {
			reach()
			<-stalled.Done()
		}
		return nil
	})
	expectEmptyAfterPowerCut := func() {
		_, after := startOnDisk(t, disk.Crash(nil), "--save", "3600 1")
		after.Expect("DBSIZE", "0")
	}
	saver := testkit.Dial(t, server.Addr())
	saver.Send("SAVE")
	<-syncing.Done()
	c.Expect("FLUSHALL", "OK")
	expectEmptyAfterPowerCut()

	renames := make(chan struct{}, 2)
	disk.SetHook(func(op faultfs.Op, _ string) error {
		if op == faultfs.Rename && len(renames) < cap(renames) {
			renames <- struct{}{}
		}
		return nil
	})
	resume()
	saver.ExpectNext("OK")
	if len(renames) != 1 {
		t.Errorf("%d snapshots were put in place, want only the one made after the flush", len(renames))
	}
	expectEmptyAfterPowerCut()
}

// A move takes this for proof that a write is durable.
func TestNoPendingSyncMeansThatOlderWritesAreDurable(t *testing.T) {
	t.Parallel()
	const margin = 1300 * time.Millisecond
	for _, obstacle := range []string{"", "CONFIG SET no-appendfsync-on-rewrite yes", "CONFIG SET appendonly yes"} {
		t.Run(obstacle, func(t *testing.T) {
			t.Parallel()
			disk, flags := faultfs.New(), loggedWith("everysec")
			atStart := flags
			if strings.Contains(obstacle, "appendonly") {
				atStart = []string{"--save", ""}
			}
			_, c := startOnDisk(t, disk, atStart...)
			stalled, resume := context.WithCancel(t.Context())
			defer resume()
			syncing, reach := context.WithCancel(t.Context())
			defer reach()
			disk.SetHook(func(op faultfs.Op, path string) error {
				if op == faultfs.Sync && (obstacle == "" || strings.HasSuffix(path, ".rdb")) {
					reach()
					<-stalled.Done()
				}
				return nil
			})
			if obstacle != "" {
				c.Expect(obstacle, "OK")
				c.Expect("BGREWRITEAOF", "Background...")
				<-syncing.Done() // the start of a rewrite would sync an earlier write
			}
			c.Expect("SET k 1", "OK")
			time.Sleep(margin)
			if pending := c.Info("persistence", "aof_pending_bio_fsync"); pending != "1" {
				t.Errorf("aof_pending_bio_fsync is %q while a write is not durable", pending)
			}
			resume()
			awaitPersistence(t, c, "aof_pending_bio_fsync", "0")
			_, after := startOnDisk(t, disk.Crash(nil), flags...)
			after.Expect("GET k", `"1"`)
		})
	}
}

func TestAReplicaReportsAFullDisk(t *testing.T) {
	server, primary := startOnDisk(t, faultfs.New(), "--save", "", "--repl-diskless-sync-delay", "0")
	follow := []string{"--replicaof", strings.Replace(server.Addr(), ":", " ", 1)}
	disk := faultfs.New()
	_, logging := startOnDisk(t, disk, append(loggedWith("everysec"), follow...)...)
	primary.Expect("SET k 1", "OK")
	logging.Await("GET k", `"1"`)
	awaitPersistence(t, logging, "aof_pending_bio_fsync", "0")
	disk.SetFree(0)
	primary.Expect("SET k 2", "OK")
	awaitPersistence(t, logging, "aof_last_write_status", "err")

	full := faultfs.New()
	full.SetFree(0)
	_, saving := startOnDisk(t, full, follow...)
	awaitPersistence(t, saving, "rdb_last_bgsave_status", "err")
	saving.Await("GET k", `"2"`)
}
