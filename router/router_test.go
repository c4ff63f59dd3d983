package router

import (
	"path/filepath"
	"strings"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func open(t *testing.T, dir string, flags ...string) (*Router, error) {
	t.Helper()
	settings, err := config.FromArgs(config.Proxy, append([]string{"--dir", dir}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	return Open(config.NewStore(settings), testkit.Logger(t))
}

func mustOpen(t *testing.T, dir string, flags ...string) *Router {
	t.Helper()
	r, err := open(t, dir, flags...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestADirectoryServesOneProxyAndItsTopologyRules(t *testing.T) {
	dir, addr := t.TempDir(), testkit.Addr(t)
	first := mustOpen(t, dir, "--shard", "a="+addr)
	if _, err := open(t, dir); err == nil || !strings.Contains(err.Error(), "another proxy is using it") {
		t.Errorf("a second proxy got %v", err)
	}
	first.Close()
	second := mustOpen(t, dir, "--shard", "b="+testkit.Addr(t))
	defer second.Close()
	if shard := second.Table().Locate(0, []byte("k")); shard.Name() != "a" || shard.Endpoint().Addr() != addr {
		t.Errorf("after a restart a key goes to %s at %s", shard.Name(), shard.Endpoint().Addr())
	}
}

func TestADamagedTopologyIsNeverReplacedByTheSettings(t *testing.T) {
	path := testkit.WriteFile(t, "topology.json", `{"version": 1, "sha`)
	if _, err := open(t, filepath.Dir(path), "--shard", "a="+testkit.Addr(t)); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v, want an error that names the file", err)
	}
	if text := testkit.ReadFile(t, path); text != `{"version": 1, "sha` {
		t.Errorf("the file became %s", text)
	}
}

func TestLocatingAllocatesNothing(t *testing.T) {
	r := mustOpen(t, t.TempDir(), "--shard", "a="+testkit.Addr(t), "--shard", "b="+testkit.Addr(t), "--pin", "job: a")
	defer r.Close()
	key := []byte("user:{42}:name")
	if allocations := testing.AllocsPerRun(100, func() { r.Table().Locate(0, key) }); allocations != 0 {
		t.Errorf("Locate allocates %v times", allocations)
	}
}

func TestNoKeyMovesUntilEveryLoopHasTakenTheTable(t *testing.T) {
	testkit.RequireLong(t, "it waits five seconds for a slow loop to be reported")
	shards := []string{testkit.StartRedis(t).Addr(), testkit.StartRedis(t).Addr()}
	testkit.Dial(t, shards[0]).Expect("SET k v", "OK")
	r := mustOpen(t, t.TempDir(), "--shard", "a="+shards[0], "--shard", "b="+shards[1], "--pin", "k a")
	defer r.Close()
	withheld := make(chan func(), 16)
	r.Follow(func(_ *Table, taken func()) { taken() })
	r.Follow(func(_ *Table, taken func()) { withheld <- taken })
	r.Start()
	r.Command([]string{"pin", "k", "b"}, func(_ []byte, err error) {
		if err != nil {
			t.Error(err)
		}
	})

	testkit.Eventually(t, "the move to report the slow loop", func() bool {
		move := r.Status().Move
		return move != nil && strings.Contains(move.Problem, "have not taken epoch")
	})
	if table := r.Table(); table.Passage(0, []byte("k")) != Held || table.Passage(0, []byte("other")) != Free {
		t.Error("the key is not held, or another is")
	}
	testkit.Dial(t, shards[0]).Expect("GET k", `"v"`)
	for len(withheld) > 0 {
		(<-withheld)()
	}
	testkit.Dial(t, shards[1]).Await("GET k", `"v"`)
}
