package storage

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// startFollowingScript starts a node whose primary is played by the test. accept
// returns the node's next connection, as it is about to send PSYNC.
func startFollowingScript(t *testing.T) (n *node, accept func() *testkit.Client) {
	t.Helper()
	listener, err := net.Listen("tcp", testkit.Addr(t))
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	n = startNode(t)
	apply(t, n.peer, "SET old 1\nREPLICAOF 127.0.0.1 "+peer{addr: listener.Addr().String()}.port())
	return n, func() *testkit.Client {
		conn, err := listener.Accept()
		must(t, err)
		primary := testkit.NewClient(t, conn)
		for range 3 {
			expectText(t, primary.Receive(), "REPLCONF")
			primary.SendRaw("+OK\r\n")
		}
		primary.ExpectNext(`["INFO" "replication"]`)
		primary.SendRaw("-NOPERM a replica can do without it\r\n")
		return primary
	}
}

func TestATransferThatBreaksOffLeavesTheOldData(t *testing.T) {
	t.Parallel()
	n, accept := startFollowingScript(t)
	primary := accept()
	primary.SendRaw("+FULLRESYNC " + strings.Repeat("a", 40) + " 0\r\n$100\r\nREDIS0010\x00\x03new\x011")
	awaitInfo(t, n.peer, "master_sync_in_progress", "1")
	primary.Close()
	accept()
	n.Expect("MGET old new", `["1" nil]`)
}

func TestATransactionCutOffInTheStreamIsAskedForAgain(t *testing.T) {
	t.Parallel()
	n, accept := startFollowingScript(t)
	id, whole := strings.Repeat("a", 40), string(resp.AppendStrings(nil, "SET", "whole", "1"))
	opened := string(resp.AppendStrings(resp.AppendStrings(nil, "MULTI"), "INCR", "n"))
	primary := accept()
	primary.SendRaw("+FULLRESYNC " + id + " 0\r\n$10\r\nREDIS0004\xff" + whole + opened)
	n.Await("GET whole", `"1"`)
	primary.Close()

	primary = accept()
	primary.ExpectNext(fmt.Sprintf(`["PSYNC" "%s" "%d"]`, id, len(whole)+1))
	n.Expect("GET n", "nil")
	primary.SendRaw("+CONTINUE\r\n" + opened + string(resp.AppendStrings(nil, "EXEC")))
	n.Await("GET n", `"1"`)
}

func TestSyncGivesASnapshotOfKnownSizeAndThenCommands(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--repl-ping-replica-period", "3600")
	apply(t, n.peer, everyType)
	want, old := contents(t, n.peer), testkit.Dial(t, n.addr)
	old.Send("SYNC")
	must(t, old.Conn.SetReadDeadline(time.Now().Add(testkit.Patience)))
	in, size := bufio.NewReader(old.Conn), 0
	_, err := fmt.Fscanf(in, "$%d\n", &size)
	must(t, err)
	snapshot := make([]byte, size)
	_, err = io.ReadFull(in, snapshot)
	must(t, err)
	file := testkit.WriteFile(t, "dump.rdb", string(snapshot))
	expectContents(t, startNode(t, "--dir", filepath.Dir(file)).peer, want)

	n.Expect("SET k v", "OK")
	stream := resp.NewReader(in)
	for _, want := range []string{`["SELECT" "0"]`, `["SET" "k" "v"]`} {
		if frame, err := stream.ReadFrame(); err != nil || testkit.RenderFrame(frame) != want {
			t.Fatalf("got %q, %v; want %s", frame, err, want)
		}
	}
}

func TestRedisCLIDownloadsASnapshot(t *testing.T) {
	t.Parallel()
	n, dir := startNode(t), t.TempDir()
	fill(t, n.peer)
	run(t, true, testkit.Require(t, "redis-cli"), "-p", n.port(), "--rdb", filepath.Join(dir, "dump.rdb"))
	expectContents(t, startRedis(t, "--dir", dir), contents(t, n.peer))
}
