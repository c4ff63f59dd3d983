package aof

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"warmfront/internal/format/vfs/faultfs"
	"warmfront/internal/test/testkit"
)

// server drives a Log as a storage node does. It runs in a synctest bubble, so
// that waiting for the log is exact and takes no real time.
type server struct {
	log     *Log
	applied history
	acked   atomic.Int64 // how many of applied were acknowledged
}

func startServer(t *testing.T, disk *faultfs.FS, policy Policy) *server {
	t.Helper()
	log, err := Open(layoutOn(disk), policy, func() {})
	must(t, err)
	t.Cleanup(func() { _ = log.Close() })
	s := &server{log: log}
	must(t, s.rewrite())
	return s
}

func (s *server) apply() {
	line := fmt.Sprint("SET k ", len(s.applied))
	db := len(s.applied) / 2 % 3
	s.log.Append(db, []byte(commands(line)))
	s.applied = append(s.applied, fmt.Sprint(db, " ", line))
}

// write applies a command and reports whether it was acknowledged at once.
func (s *server) write() bool {
	s.apply()
	s.log.Flush()
	synctest.Wait()
	ok := s.log.Committed() == s.log.Appended()
	if ok {
		s.acked.Store(int64(len(s.applied)))
	}
	return ok
}

// rewrite writes between all its steps, once the log has files.
func (s *server) rewrite() error {
	live := len(s.applied) > 0
	r, err := s.log.BeginRewrite()
	if err != nil {
		return err
	}
	if live {
		s.write()
		s.apply()
	}
	if err = r.Cut(); err == nil {
		snapshot := snapshotOf(s.applied)
		if live {
			s.write()
		}
		_, err = r.Write(snapshot)
	}
	if err != nil {
		r.Abort()
		return err
	}
	return r.Finish()
}

func expectPrefix(t *testing.T, disk *faultfs.FS, applied history, atLeast int64) {
	t.Helper()
	got, err := load(disk)
	if err != nil || int64(len(got)) < atLeast || len(got) > len(applied) || !slices.Equal(got, applied[:len(got)]) {
		t.Fatalf("loaded %q, %v; want the first %d or more of %q", got, err, atLeast, applied)
	}
}

// Each round fails one operation, a later one than the round before, and cuts
// the power before every operation.
func TestNoFaultOrCrashLosesAnAcknowledgedWrite(t *testing.T) {
	random := testkit.Rand(t)
	for failAt, reached := 1, true; reached; failAt++ {
		synctest.Test(t, func(t *testing.T) {
			disk := faultfs.New()
			s := startServer(t, disk, SyncAlways)
			var mu sync.Mutex
			crashes, steps := map[*faultfs.FS]int64{}, 0
			disk.SetHook(func(faultfs.Op, string) error {
				mu.Lock()
				defer mu.Unlock()
				acked := s.acked.Load()
				crashes[disk.Crash(nil)], crashes[disk.Crash(random)] = acked, acked
				if steps++; steps == failAt {
					return syscall.EIO
				}
				return nil
			})
			for range 3 {
				s.write()
				_ = s.rewrite() // may meet the fault
			}
			disk.SetHook(nil)
			synctest.Wait()
			reached = steps >= failAt
			for crashed, acked := range crashes {
				expectPrefix(t, crashed, s.applied, acked)
			}
			must(t, s.rewrite())
			if !s.write() {
				t.Fatalf("the log did not recover from fault %d: %v", failAt, s.log.Err())
			}
			expectHistory(t, disk.Crash(nil), s.applied...)
			if names, _ := disk.List("data/log"); len(names) != 3 {
				t.Errorf("fault %d left %q", failAt, names)
			}
		})
	}
}

func TestOneSyncCommitsEveryWaitingCommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := faultfs.New()
		s := startServer(t, disk, SyncAlways)
		synctest.Wait()
		var syncs atomic.Int64
		disk.SetHook(func(op faultfs.Op, _ string) error {
			if op == faultfs.Sync {
				syncs.Add(1)
			}
			return nil
		})
		for range 100 {
			s.apply()
		}
		if !s.write() || syncs.Load() != 1 {
			t.Fatalf("%d syncs, committed %d of %d", syncs.Load(), s.log.Committed(), s.log.Appended())
		}
	})
}

func TestAFullDiskStopsCommitsUntilThereIsRoom(t *testing.T) {
	for _, policy := range []Policy{SyncAlways, SyncEverySecond, SyncNever} {
		synctest.Test(t, func(t *testing.T) {
			disk := faultfs.New()
			s := startServer(t, disk, policy)
			s.write()
			disk.SetFree(5)
			if s.write() || !errors.Is(s.log.Err(), syscall.ENOSPC) {
				t.Fatalf("a write to a full disk gave %v", s.log.Err())
			}
			disk.SetFree(1 << 20)
			time.Sleep(2 * retryInterval)
			if !s.write() || s.log.Err() != nil {
				t.Fatalf("still failing: %v", s.log.Err())
			}
			expectHistory(t, disk, s.applied...)
		})
	}
}

func TestEverySecondLosesAtMostTwoSecondsHoweverSlowTheDisk(t *testing.T) {
	const step = 100 * time.Millisecond
	for _, syncTime := range []time.Duration{0, 900 * time.Millisecond, time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			disk := faultfs.New()
			s := startServer(t, disk, SyncEverySecond)
			disk.SetHook(func(op faultfs.Op, _ string) error {
				if op == faultfs.Sync {
					time.Sleep(syncTime)
				}
				return nil
			})
			defer disk.SetHook(nil)
			time.Sleep(step / 2)
			for range 60 {
				s.write()
				expectPrefix(t, disk.Crash(nil), s.applied, s.acked.Load()-int64(2*time.Second/step))
				time.Sleep(step)
			}
		})
	}
}
