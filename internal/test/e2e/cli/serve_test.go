package cli

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// The exit codes that the manual promises.
const (
	exitOK      = 0
	exitFailure = 1
)

func awaitLog(t *testing.T, p *testkit.Process, text string) {
	t.Helper()
	testkit.Eventually(t, "the log to say "+text, func() bool { return strings.Contains(p.Log(), text) })
}

func TestABusyPortGivesOneLineAndTouchesNothing(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	port := strconv.Itoa(taken.Addr().(*net.TCPAddr).Port)
	for _, args := range [][]string{
		{"up", "--port", port}, {"storage", "--port", port}, {"proxy", "--port", port, "--shard", "a=" + testkit.Addr(t)},
		{"up", "--port", "0", "--http", taken.Addr().String()},
	} {
		p := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: args})
		if code := p.Wait(); code != exitFailure || strings.Count(p.Log(), "\n") != 1 || !strings.Contains(p.Log(), port+": address already in use") {
			t.Errorf("%q exits with %d and prints:\n%s", args, code, p.Log())
		}
		if left, _ := os.ReadDir(p.Dir); len(left) > 0 {
			t.Errorf("%q left %v behind", args, left)
		}
	}
}

func TestSIGHUPAppliesAGoodFileAndSurvivesABadOne(t *testing.T) {
	t.Parallel()
	path := testkit.WriteFile(t, "up.conf", "http off\nhot-memory 1mb\nhz 10\n")
	p := testkit.StartWarmfront(t, "up", path)
	awaitLog(t, p, "directives=hz")
	awaitLog(t, p, "redis-cli -p "+strconv.Itoa(p.Port))
	client := testkit.Dial(t, p.Addr())

	testkit.Overwrite(t, path, "http off\nhot-memory 2mb\nmaxmemory 1\nthreads 7\n")
	p.Signal(syscall.SIGHUP)
	awaitLog(t, p, `next start" directives=threads`)
	client.Expect("CONFIG GET hot-memory", `["hot-memory" "2097152"]`)
	client.Await("SET k v", "-OOM...") // the shards follow

	testkit.Overwrite(t, path, "hot-memory 3mb\nmaxmemroy 0\n")
	p.Signal(syscall.SIGHUP)
	awaitLog(t, p, "up.conf:2: unknown directive")
	client.Expect("CONFIG GET hot-memory", `["hot-memory" "2097152"]`)
}

func TestSIGTERMAnswersCommandsInFlight(t *testing.T) {
	t.Parallel()
	shard := testkit.StartWarmfront(t, "storage")
	relay := testkit.StartRelay(t, shard.Addr())
	p := testkit.StartWarmfront(t, "proxy", "--shard", "a="+relay.Addr(), "--shard-timeout", "0", "--shutdown-timeout", "60")
	client, observer := testkit.Dial(t, p.Addr()), testkit.Dial(t, p.Addr())
	client.Expect("INCR n", "1")
	relay.Silence()
	client.Send("INCR", "n")
	client.ExpectSilence(100 * time.Millisecond)
	observer.Expect("PING", "PONG")

	p.Signal(syscall.SIGTERM)
	observer.ExpectClosed()
	relay.Resume()
	client.ExpectNext("2")
	if code := p.Wait(); code != exitOK {
		t.Errorf("exit code %d", code)
	}
}

func TestLogFilePIDFileAndSystemd(t *testing.T) {
	binary := testkit.Binary(t)
	t.Chdir(t.TempDir()) // a short relative path fits in a socket address
	systemd, err := net.ListenPacket("unixgram", "notify")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = systemd.Close() }()
	p := testkit.Start(t, testkit.Program{Path: binary, Dir: ".", Env: []string{"NOTIFY_SOCKET=notify", "WARMFRONT_LOG_FORMAT=json"},
		Args: []string{"storage", "--port", "0", "--logfile", "log", "--pidfile", "pid", "--requirepass", "hunter2"}})
	state := make([]byte, len("READY=1"))
	if err := systemd.SetDeadline(time.Now().Add(testkit.Patience)); err != nil {
		t.Fatal(err)
	}
	if _, _, err := systemd.ReadFrom(state); err != nil || string(state) != "READY=1" {
		t.Fatalf("systemd was told %q, %v", state, err)
	}
	if got := testkit.ReadFile(t, "pid"); got != fmt.Sprintln(p.PID()) {
		t.Errorf("the pidfile holds %q", got)
	}
	for record := range strings.Lines(testkit.ReadFile(t, "log")) {
		if !json.Valid([]byte(record)) || strings.Contains(record, "hunter2") {
			t.Errorf("the log holds %q", record)
		}
	}

	if err := os.Rename("log", "log.1"); err != nil {
		t.Fatal(err)
	}
	p.Signal(syscall.SIGHUP)
	testkit.Eventually(t, "a new log file", func() bool {
		data, _ := os.ReadFile("log")
		return strings.Contains(string(data), "settings reloaded")
	})
	p.Stop()
	if _, err := os.Stat("pid"); !os.IsNotExist(err) {
		t.Errorf("the pidfile is left: %v", err)
	}
}

func TestUpKeepsItsShardsWhateverTheFlagSays(t *testing.T) {
	t.Parallel()
	const keys = 40
	p := testkit.StartWarmfront(t, "up", "--http", "off", "--appendfsync", "always", "--shards", "4")
	client := testkit.Dial(t, p.Addr())
	for i := range keys {
		client.Expect(fmt.Sprintf("SET key:%d %[1]d", i), "OK")
	}
	base := p.Args[:len(p.Args)-2]
	for _, flags := range [][]string{nil, {"--shards", "2"}, {"--shards", "5"}} {
		p.Args = slices.Concat(base, flags)
		p.Restart()
		client = testkit.Dial(t, p.Addr())
		for i := range keys {
			client.Expect(fmt.Sprintf("GET key:%d", i), fmt.Sprintf(`"%d"`, i))
		}
	}
	if _, err := os.Stat(filepath.Join(p.Dir, "data", "shard-5")); err != nil {
		t.Error(err)
	}
}
