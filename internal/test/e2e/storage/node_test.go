package storage

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

// peer is a server of either kind, with a connection to it.
type peer struct {
	*testkit.Client
	addr, dir string
}

func (p peer) port() string {
	_, port, _ := net.SplitHostPort(p.addr)
	return port
}

// asPrimary returns the flags that make another server this one's replica.
func (p peer) asPrimary() []string { return []string{"--replicaof", "127.0.0.1 " + p.port()} }

// node is a storage node in this process.
type node struct {
	peer
	server *backend.Server
	flags  []string
}

// startNode keeps no data unless flags say so. Later flags override earlier ones.
func startNode(t *testing.T, flags ...string) *node {
	t.Helper()
	defaults := []string{
		"--port", strconv.Itoa(testkit.Port(t)), "--dir", t.TempDir(), "--threads", "2",
		"--repl-diskless-sync-delay", "0", "--enable-debug-command", "yes", "--save", "",
	}
	n := &node{flags: append(defaults, flags...)}
	must(t, n.start(t))
	return n
}

func (n *node) start(t *testing.T) error {
	t.Helper()
	settings, err := config.FromArgs(config.Storage, n.flags...)
	must(t, err)
	server, err := backend.Start(config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		return err
	}
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel() // waits for nobody
		_ = server.Shutdown(ctx)
	})
	n.server, n.peer = server, peer{testkit.Dial(t, server.Addr()), server.Addr(), settings.Dir}
	return nil
}

func (n *node) stop(t *testing.T) {
	t.Helper()
	must(t, n.server.Shutdown(t.Context()))
}

func (n *node) restart(t *testing.T) {
	t.Helper()
	n.stop(t)
	must(t, n.start(t))
}

func startRedis(t *testing.T, flags ...string) peer {
	t.Helper()
	return connect(t, testkit.StartRedis(t, append(flags, "--hz", "500")...)) // ends short waits promptly
}

// connect waits until the process has loaded its data.
func connect(t *testing.T, process *testkit.Process) peer {
	t.Helper()
	p := peer{testkit.Dial(t, process.Addr()), process.Addr(), process.Dir}
	awaitInfo(t, p, "loading", "0")
	return p
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func awaitInfo(t *testing.T, p peer, field, want string) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprintf("%s:%s on %s", field, want, p.addr), func() bool { return p.Info("default", field) == want })
}

func expectInfo(t *testing.T, p peer, fields ...string) {
	t.Helper()
	for _, pair := range fields {
		field, want, _ := strings.Cut(pair, ":")
		if got := p.Info("default", field); got != want {
			t.Errorf("%s reports %s:%s, want %s", p.addr, field, got, want)
		}
	}
}

// awaitSync waits until the replica has everything the primary has.
func awaitSync(t *testing.T, primary, replica peer) {
	t.Helper()
	position := func(p peer) string {
		return p.Info("replication", "master_replid") + " " + p.Info("replication", "master_repl_offset")
	}
	testkit.Eventually(t, replica.addr+" to catch up with "+primary.addr, func() bool {
		return replica.Info("replication", "master_link_status") == "up" && position(replica) == position(primary)
	})
}

func awaitRewrite(t *testing.T, p peer) {
	t.Helper()
	awaitInfo(t, p, "aof_rewrite_scheduled", "0")
	awaitInfo(t, p, "aof_rewrite_in_progress", "0")
	expectInfo(t, p, "aof_last_bgrewrite_status:ok")
}

// run returns a program's output, and fails the test unless it exits as wanted.
func run(t *testing.T, wantSuccess bool, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, program, args...).CombinedOutput()
	if (err == nil) != wantSuccess {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

func expectText(t *testing.T, text string, parts ...string) {
	t.Helper()
	if i := slices.IndexFunc(parts, func(part string) bool { return !strings.Contains(text, part) }); i >= 0 {
		t.Fatalf("%q is missing from:\n%s", parts[i], text)
	}
}
