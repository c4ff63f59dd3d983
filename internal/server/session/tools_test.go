package session_test

import (
	"bufio"
	"context"
	"net"
	"os/exec"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func startProxy(t *testing.T) string {
	t.Helper()
	return stack.Proxy(t, []string{startNode(t), startNode(t)})
}

// inBothModes runs a test against a storage node and a proxy, each holding three keys.
func inBothModes(t *testing.T, test func(t *testing.T, addr string)) {
	t.Helper()
	for mode, addr := range map[string]string{"storage": startNode(t), "proxy": startProxy(t)} {
		testkit.Dial(t, addr).Await("MSET a 1 b 2 c 3", "OK")
		t.Run(mode, func(t *testing.T) { test(t, addr) })
	}
}

func TestThePrometheusExporterReadsBothModes(t *testing.T) {
	t.Parallel()
	program := testkit.Require(t, "prometheus-redis-exporter")
	inBothModes(t, func(t *testing.T, addr string) {
		port := testkit.Port(t)
		exporter := testkit.Start(t, testkit.Program{
			Path: program, Port: port, Args: []string{"-redis.addr", "redis://" + addr, "-web.listen-address", testkit.Loopback(port)},
		})
		metrics := testkit.Fetch(t, "http://"+exporter.Addr()+"/metrics")
		for _, want := range []string{
			"redis_up 1", `redis_db_keys{db="db0"} 3`, `redis_commands_total{cmd="mset"}`, "redis_memory_used_bytes ", "redis_connected_clients ",
		} {
			if !strings.Contains(metrics, "\n"+want) {
				t.Errorf("the metrics lack %s", want)
			}
		}
	})
}

func TestRedisCliStatReadsBothModes(t *testing.T) {
	t.Parallel()
	program, lineBuffered := testkit.Require(t, "redis-cli"), testkit.Require(t, "stdbuf")
	inBothModes(t, func(t *testing.T, addr string) {
		host, port, _ := net.SplitHostPort(addr)
		ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
		cli := exec.CommandContext(ctx, lineBuffered, "-oL", program, "-h", host, "-p", port, "--stat")
		output, err := cli.StdoutPipe()
		if err == nil {
			err = cli.Start()
		}
		defer func() {
			cancel()
			_ = cli.Wait() // it runs until it is killed
		}()
		if err != nil {
			t.Fatal(err)
		}
		const headerLines = 2
		lines := bufio.NewScanner(output)
		for range headerLines + 1 {
			lines.Scan()
		}
		// A field that INFO lacks is shown as a huge negative number.
		if row := lines.Text(); !strings.HasPrefix(row, "3 ") || strings.Contains(row, "-") {
			t.Errorf("the first row is %q", row)
		}
	})
}
