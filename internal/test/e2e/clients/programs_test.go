package clients

import (
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// programTimeout is generous, because Python and Node.js start slowly on a busy machine.
const programTimeout = 3 * time.Minute

// systemPython is the interpreter that sees Debian's packages.
const systemPython = "/usr/bin/python3"

// eachFleet runs a test over storage nodes and, in a long run, over stock Redis. The flags are the proxy's.
func eachFleet(t *testing.T, test func(t *testing.T, addr string), flags ...string) {
	t.Helper()
	t.Parallel()
	over := func(t *testing.T, kind stack.Kind) { test(t, stack.Proxy(t, kind.Shards(t, 3), flags...)) }
	t.Run("storage", func(t *testing.T) { over(t, stack.Storage) })
	t.Run("redis", func(t *testing.T) {
		testkit.RequireLong(t, "it runs the client again over a second kind of server")
		over(t, stack.Redis)
	})
}

func portOf(addr string) string {
	_, port, _ := net.SplitHostPort(addr)
	return port
}

// output runs a program to its end, which must be a success.
func output(t *testing.T, path string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), programTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.WaitDelay = time.Second // a child of its own may keep the output open
	text, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", path, strings.Join(args, " "), err, text)
	}
	return string(text)
}

func expectPassed(t *testing.T, text string) {
	t.Helper()
	if !strings.HasSuffix(text, "passed\n") {
		t.Fatalf("the program ended early:\n%s", text)
	}
}

// python runs a program of testdata/python, which needs a module.
func python(t *testing.T, module, program, addr string) {
	t.Helper()
	path := testkit.Require(t, systemPython)
	const find = "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))"
	if exec.Command(path, "-c", find, module).Run() != nil {
		testkit.Unavailable(t, "python3-"+module+" is missing")
	}
	expectPassed(t, output(t, path, "-B", filepath.Join("testdata", "python", program), portOf(addr)))
}

// node runs a program of testdata/node.
func node(t *testing.T, program, addr string, args ...string) {
	t.Helper()
	path, dir := testkit.Require(t, "node"), filepath.Join("testdata", "node")
	if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
		testkit.Unavailable(t, "the node_modules of internal/test/e2e/clients/testdata/node is missing (npm ci)")
	}
	expectPassed(t, output(t, path, append([]string{filepath.Join(dir, program), portOf(addr)}, args...)...))
}

func TestRedisPy(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { python(t, "redis", "redis_py.py", addr) }, "--cross-shard-multi", "split")
}

func TestCeleryReturnsResults(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { python(t, "celery", "celery_jobs.py", addr) }, "--pin-db", "1 s1")
}

func TestRQReturnsResults(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { python(t, "rq", "rq_jobs.py", addr) }, "--pin", "rq: s1")
}

func TestIORedis(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { node(t, "ioredis.mjs", addr) })
}

func TestNodeRedis(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { node(t, "node-redis.mjs", addr) })
}

func TestBullMQWithAPin(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { node(t, "bullmq.mjs", addr, "mail") }, "--pin", "bull: s1")
}

func TestBullMQWithATaggedQueue(t *testing.T) {
	eachFleet(t, func(t *testing.T, addr string) { node(t, "bullmq.mjs", addr, "{mail}") })
}
