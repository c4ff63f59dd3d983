package admin

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func redisCLI(t *testing.T, addr string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	host, port, _ := net.SplitHostPort(addr)
	return exec.CommandContext(ctx, testkit.Require(t, "redis-cli"), append([]string{"-h", host, "-p", port}, args...)...)
}

// run returns a program's output, which must hold each of wanted.
func run(t *testing.T, cmd *exec.Cmd, wanted ...string) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil || slices.ContainsFunc(wanted, func(text string) bool { return !strings.Contains(string(output), text) }) {
		t.Fatalf("%v: error %v; want %q in:\n%s", cmd.Args, err, wanted, output)
	}
	return string(output)
}

func TestRedisCLIModes(t *testing.T) {
	t.Parallel()
	const count = 2000
	inBothModes(t, func(t *testing.T, _ string, server target) {
		input, names := resp.AppendStrings(nil, "RPUSH", "long", "a", "b", "c"), []string{"long"}
		for i := range count {
			names = append(names, fmt.Sprint("key:", i))
			input = resp.AppendStrings(input, "SET", names[i+1], strings.Repeat("v", i))
		}
		pipe := redisCLI(t, server.addr, "--pipe")
		pipe.Stdin = strings.NewReader(string(input))
		run(t, pipe, fmt.Sprintf("errors: 0, replies: %d", len(names)))

		scanned := strings.Fields(run(t, redisCLI(t, server.addr, "--scan")))
		slices.Sort(scanned)
		slices.Sort(names)
		if !slices.Equal(slices.Compact(scanned), names) {
			t.Errorf("--scan found %d keys, want %d", len(scanned), len(names))
		}
		run(t, redisCLI(t, server.addr, "--bigkeys"), `'"key:1999"' has 1999 bytes`, `'"long"' has 3 items`)
		run(t, redisCLI(t, server.addr, "--memkeys"), "2000 strings with", "1 lists with")
		expectStatLine(t, server.addr, len(names))
	})
}

// expectStatLine reads --stat until it gives keys, memory, clients, blocked, requests and connections.
func expectStatLine(t *testing.T, addr string, keys int) {
	t.Helper()
	stat := redisCLI(t, addr, "--stat", "-i", "0.001") // fast, because it buffers its output
	output, err := stat.StdoutPipe()
	if err == nil {
		err = stat.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = stat.Process.Kill(), stat.Wait() }() // it runs until it is killed
	want, lines, last := regexp.MustCompile(fmt.Sprintf(`^%d +[\d.]+[KM] +[1-9] +0 +\d+ \(\+\d+\) +\d+ *$`, keys)), bufio.NewScanner(output), ""
	for lines.Scan() {
		if last = lines.Text(); want.MatchString(last) {
			return
		}
	}
	t.Errorf("--stat printed no line like %s; its last was %q", want, last)
}

func TestRedisExporter(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, _ string, server target) {
		path, port := testkit.Require(t, "prometheus-redis-exporter"), testkit.Port(t)
		c := testkit.Dial(t, server.addr)
		c.Expect("RPUSH queue a b c", "3")
		c.Expect("SET a 1 EX 1000", "OK")
		c.Expect("SET b 1", "OK")
		exporter := testkit.Start(t, testkit.Program{Path: path, Port: port, Args: []string{
			"-redis.addr", "redis://" + server.addr, "-web.listen-address", testkit.Loopback(port), "-check-keys", "db0=que*",
		}})
		samples := scrape(exporter.Addr())
		for name, want := range map[string]float64{
			"redis_up": 1,
			`redis_exporter_last_scrape_error{err=""}`: 0,
			`redis_db_keys{db="db0"}`:                  3,
			`redis_db_keys_expiring{db="db0"}`:         1,
			`redis_db_keys{db="db15"}`:                 0,
			`redis_commands_total{cmd="set"}`:          2,
			`redis_key_size{db="db0",key="queue"}`:     3,
			"redis_connected_clients":                  2,
			"redis_config_maxmemory":                   0,
		} {
			if got, found := samples[name]; !found || got != want {
				t.Errorf("%s is %v (found: %v), want %v", name, got, found, want)
			}
		}
		if _, found := samples["redis_slowlog_length"]; !found || samples["redis_memory_used_bytes"] == 0 {
			t.Error("the slow log's length or the memory in use is missing")
		}
		if strings.Contains(exporter.Log(), "level=error") {
			t.Errorf("the exporter complained:\n%s", exporter.Log())
		}
	})
}
