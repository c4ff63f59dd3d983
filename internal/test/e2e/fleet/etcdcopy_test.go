package fleet

import (
	"os"
	"path/filepath"
	"testing"

	"warmfront/internal/test/testkit"
)

// emptyEtcd restarts etcd without its data.
func emptyEtcd(t *testing.T, etcd *testkit.Process) {
	t.Helper()
	etcd.Kill()
	etcd.Dir = t.TempDir()
	etcd.Restart()
}

func TestTheCopyOfEtcdsTopologyIsUsedOnlyWhileItIsCurrent(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, c, etcd, dir := storageNode(t), storageNode(t), storageNode(t), startEtcd(t), t.TempDir()
	shared := []string{"--etcd", etcd.Addr()}
	proxy := startProxy(t, append(shardLines(a, b), "--dir", dir)...)
	fill(testkit.Dial(t, proxy.Addr()), 300)
	proxy.Stop()
	lone := topologyIn(t, dir)
	released := *lone
	released.Version, released.Fleet = 1, ""
	proxy.Args = append(proxy.Args, shared...)
	proxy.Restart()
	testkit.Eventually(t, "the file to become a copy", func() bool { return topologyIn(t, dir).CopyOf != nil })
	early := topologyIn(t, dir)
	manage(t, proxy.Addr()).change("add", describe("c", c))
	awaitLayoutMarks(t, dir, a, b, c)

	// A proxy with an old copy comes back before the running one has refilled etcd.
	proxy.Pause()
	emptyEtcd(t, etcd)
	proxy.Resume()
	racer := startProxy(t, "--dir", dirWith(t, early), "--etcd", etcd.Addr())
	expectFilled(t, testkit.Dial(t, racer.Addr()), 300)
	racer.Stop()
	proxy.Stop()

	expectNoStart(t, "proxy", dirWith(t, early), nil, "stale copy")
	emptyEtcd(t, etcd)
	for _, stale := range []*storedTopology{early, lone, &released} {
		expectNoStart(t, "proxy", dirWith(t, stale), nil, "stale")
		expectNoStart(t, "proxy", dirWith(t, stale), shared, "stale")
	}
	expectNoStart(t, "proxy", t.TempDir(), append(shardLines(a, b), shared...), "another layout")

	left := dirWith(t, topologyIn(t, dir))
	alone := startProxy(t, "--dir", left)
	expectFilled(t, testkit.Dial(t, alone.Addr()), 300)
	if stored := topologyIn(t, left); stored.CopyOf != nil || stored.ID != "" {
		t.Fatalf("after leaving etcd the file is still a copy: %+v", stored)
	}
	alone.Stop()
	proxy.Restart()
	expectFilled(t, testkit.Dial(t, proxy.Addr()), 300)
}

func TestUnderEtcdADirectoryMayBeSharedOrUnwritable(t *testing.T) {
	rareFault(t)
	t.Parallel()
	dir, blocked := t.TempDir(), t.TempDir()
	if err := os.Mkdir(filepath.Join(blocked, "topology.lock"), 0o700); err != nil { // which stops root too
		t.Fatal(err)
	}
	flags := append(shardLines(storageNode(t)), "--etcd", startEtcd(t).Addr(), "--dir")
	startProxy(t, append(flags, dir)...)
	startProxy(t, append(flags, dir)...)
	client := manage(t, startProxy(t, append(flags, blocked)...).Addr())
	client.change("add", describe("b", storageNode(t)))
	testkit.Eventually(t, "the copy to follow", func() bool { return topologyIn(t, dir).Epoch == client.status().Epoch })
}

func TestACopyThatNothingConfirmsNeedsTheOperatorsWord(t *testing.T) {
	rareFault(t)
	t.Parallel()
	etcd, dir := startEtcd(t), t.TempDir()
	proxy := startProxy(t, append(shardLines(storageNode(t)), "--shard-marks", "no", "--dir", dir, "--etcd", etcd.Addr())...)
	client := supervised(t, proxy.Addr())
	fill(client.Client, 10)
	testkit.Eventually(t, "the copy to follow", func() bool { return topologyIn(t, dir).Epoch == client.status().Epoch })
	proxy.Stop()
	confirmed := startProxy(t, "--shard-marks", "no", "--dir", dirWith(t, topologyIn(t, dir)))
	confirmed.Stop()
	etcd.Kill()
	expectNoStart(t, "proxy", dir, nil, "may be stale")
	expectFilled(t, testkit.Dial(t, startProxy(t, "--dir", dir, "--misplaced-keys", "ignore").Addr()), 10)
}
