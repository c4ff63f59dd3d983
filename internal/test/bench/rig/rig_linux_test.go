package rig

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"warmfront/internal/test/testkit"
)

func newRig(t *testing.T) *Rig {
	t.Helper()
	testkit.Require(t, "redis-server")
	r, err := New(t.Context(), Options{StandIn: true})
	if errors.Is(err, ErrUnsupported) {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}

func affinity(t *testing.T, pid int) (set unix.CPUSet) {
	t.Helper()
	if err := unix.SchedGetaffinity(pid, &set); err != nil {
		t.Fatal(err)
	}
	return set
}

func TestProcessUnderTestHasOneCoreToItself(t *testing.T) {
	r := newRig(t)
	subject, err := r.Redis()
	if err != nil {
		t.Fatal(err)
	}
	shards, err := r.Shards(1)
	if err != nil {
		t.Fatal(err)
	}
	own := affinity(t, subject.process.Pid)
	if own.Count() != 1 {
		t.Fatalf("it may use %d cores", own.Count())
	}
	for _, pid := range []int{0, shards[0].process.Pid} {
		for word, others := range affinity(t, pid) {
			if others&own[word] != 0 {
				t.Errorf("process %d shares its core", pid)
			}
		}
	}
}

func TestCloseLeavesNoProcessOrFile(t *testing.T) {
	r := newRig(t)
	s, err := r.Redis()
	if err != nil {
		t.Fatal(err)
	}
	r.Close()
	if _, err := os.Stat(r.dir); !os.IsNotExist(err) || s.process.Signal(unix.Signal(0)) == nil {
		t.Fatal("the directory or the process is still there")
	}
}

func TestServerThatExitsIsReportedWithItsLog(t *testing.T) {
	if _, err := newRig(t).Redis("--no-such-directive", "1"); err == nil || !strings.Contains(err.Error(), "no-such-directive") {
		t.Fatal(err)
	}
}

func TestTwemproxyIsNotSlowedByLoggingRequests(t *testing.T) {
	testkit.Require(t, "nutcracker")
	r := newRig(t)
	shards, err := r.Shards(1)
	if err != nil {
		t.Fatal(err)
	}
	proxy, err := r.Twemproxy(shards)
	if err != nil {
		t.Fatal(err)
	}
	for range 3 {
		if _, err := proxy.Do("GET", "telltale"); err != nil {
			t.Fatal(err)
		}
	}
	if log, err := os.ReadFile(filepath.Join(proxy.dir, logName)); err != nil || strings.Contains(string(log), "telltale") {
		t.Fatalf("%v: %s", err, log)
	}
}
