package backend

import (
	"testing"

	"warmfront/internal/format/vfs/faultfs"
	"warmfront/internal/test/testkit"
)

func TestWaitAOFAnswersOnlyOnceTheSyncHasEnded(t *testing.T) {
	t.Parallel()
	disk := faultfs.New()
	server, c := startOnDisk(t, disk, loggedWith("no")...)
	resume := stallEvery(t, disk, faultfs.Sync)
	c.Expect("SET k v", "OK")
	c.Expect("CONFIG SET appendfsync everysec", "OK")
	other := testkit.Dial(t, server.Addr())
	testkit.Eventually(t, "a sync to begin", func() bool { return server.durable.keeper.AppendLog().Stats().Syncing })
	c.Expect("WAITAOF 1 0 20", "[0 0]")
	c.Send("WAITAOF", "1", "0", "0")
	testkit.Eventually(t, "the client to block", func() bool { return other.Info("clients", "blocked_clients") == "1" })
	resume()
	c.ExpectNext("[1 0]")
}
