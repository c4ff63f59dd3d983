package fleet

import (
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// server starts a shard's node as a process, so that it can be killed.
type server func(t testing.TB, flags ...string) *testkit.Process

func storageNode(t testing.TB, flags ...string) *testkit.Process {
	return testkit.StartWarmfront(t, "storage", append([]string{"--save", "", "--threads", "1"}, flags...)...)
}

// eachServer runs a test over storage nodes and, in a long run, over stock Redis.
func eachServer(t *testing.T, test func(t *testing.T, start server)) {
	overStorageAndRedis[server](t, storageNode, stockRedis, test)
}

// eachRelease is eachServer, and in a long run takes in the other releases of Redis and Valkey.
func eachRelease(t *testing.T, test func(t *testing.T, start server)) {
	eachServer(t, test)
	for _, release := range []testkit.Stock{testkit.Redis62, testkit.Redis8, testkit.Valkey9} {
		t.Run(string(release), func(t *testing.T) {
			testkit.RequireLong(t, "it repeats a slow scenario over another release")
			t.Parallel()
			test(t, func(t testing.TB, flags ...string) *testkit.Process { return startStock(t, release, flags) })
		})
	}
}

// rareFault leaves a test to the long run. The quick one keeps ordinary moves, failovers and kills.
func rareFault(t *testing.T) {
	t.Helper()
	testkit.RequireLong(t, "it is one of many scenarios of rare faults, each with a fleet of its own")
}

// bearsMarks is false for Redis 6.2.
func bearsMarks(t *testing.T, node *testkit.Process) bool {
	client := testkit.Dial(t, node.Addr())
	defer client.Close()
	return !strings.Contains(client.Do("FUNCTION", "LIST"), "unknown command")
}

func requireMarks(t *testing.T, node *testkit.Process) {
	t.Helper()
	if !bearsMarks(t, node) {
		t.Skip("this release has no functions, and so bears no marks")
	}
}

func stockRedis(t testing.TB, flags ...string) *testkit.Process {
	t.Helper()
	return startStock(t, testkit.Usual(), flags)
}

// startStock starts a server that writes its log, if it has one, before it replies. Under
// everysec it would put that off while a slow disk syncs, and a kill would lose writes through no fault of the proxy.
func startStock(t testing.TB, release testkit.Stock, flags []string) *testkit.Process {
	t.Helper()
	return release.Start(t, append([]string{"--appendfsync", "no"}, flags...)...)
}

func overStorageAndRedis[Starter server | stack.Kind](t *testing.T, storage, redis Starter, test func(*testing.T, Starter)) {
	t.Parallel()
	t.Run("storage", func(t *testing.T) {
		t.Parallel()
		test(t, storage)
	})
	t.Run("redis", func(t *testing.T) {
		testkit.RequireLong(t, "it repeats a slow scenario over a second kind of server")
		t.Parallel()
		test(t, redis)
	})
}

// replicaSet starts a primary and replicas, and waits until they are in step.
func (start server) replicaSet(t *testing.T, replicas int, flags ...string) []*testkit.Process {
	t.Helper()
	flags = append([]string{"--repl-diskless-sync-delay", "0"}, flags...)
	nodes := []*testkit.Process{start(t, flags...)}
	host, port, _ := net.SplitHostPort(nodes[0].Addr())
	for range replicas {
		replica := start(t, flags...)
		testkit.Dial(t, replica.Addr()).Expect("REPLICAOF "+host+" "+port, "OK")
		nodes = append(nodes, replica)
	}
	awaitReplication(t, nodes[0], nodes[1:]...)
	return nodes
}

// awaitReplication waits until replicas follow a primary and have all that it has now.
func awaitReplication(t *testing.T, primary *testkit.Process, replicas ...*testkit.Process) {
	t.Helper()
	client := testkit.Dial(t, primary.Addr())
	defer client.Close()
	for _, replica := range replicas {
		copied := testkit.Dial(t, replica.Addr())
		testkit.Eventually(t, "a replica to link", func() bool {
			return copied.Info("replication", "master_link_status") == "up" && copied.Info("replication", "master_port") == strconv.Itoa(primary.Port)
		})
		client.Do("PUBLISH", "replication", "mark")
		goal := number(t, client.Info("replication", "master_repl_offset"))
		testkit.Eventually(t, "a replica to catch up", func() bool { return number(t, copied.Info("replication", "master_repl_offset")) >= goal })
		copied.Close()
	}
}

func describe(name string, nodes ...*testkit.Process) string {
	var addrs []string
	for _, node := range nodes {
		addrs = append(addrs, node.Addr())
	}
	return name + "=" + strings.Join(addrs, ",")
}

// startProxy runs a proxy as a process, with timeouts that suit a busy machine.
func startProxy(t *testing.T, flags ...string) *testkit.Process {
	t.Helper()
	patient := []string{"--threads", "2", "--shard-timeout", "20s", "--shard-connect-timeout", "20s"}
	return testkit.StartWarmfront(t, "proxy", append(patient, flags...)...)
}

// admin drives a proxy through WARMFRONT SHARD.
type admin struct {
	*testkit.Client
	t *testing.T
}

func manage(t *testing.T, proxyAddr string) admin { return admin{testkit.Dial(t, proxyAddr), t} }

func ask[T fleetstatus.Status | fleetstatus.Plan](a admin, words ...string) (answer T) {
	a.t.Helper()
	reply := a.Value(append([]string{"WARMFRONT", "SHARD"}, words...)...)
	if err := json.Unmarshal(reply.Str, &answer); reply.Kind == resp.KindError || err != nil {
		a.t.Fatalf("WARMFRONT SHARD %q: %s", words, reply.Str)
	}
	return answer
}

func (a admin) status() fleetstatus.Status { return ask[fleetstatus.Status](a, "status") }

// begin stores a change.
func (a admin) begin(words ...string) {
	a.t.Helper()
	ask[fleetstatus.Plan](a, words...)
}

// change stores a change, and waits until it is complete.
func (a admin) change(words ...string) {
	a.t.Helper()
	a.begin(words...)
	a.settle()
}

func (a admin) settle() {
	a.t.Helper()
	a.await("the fleet to settle", func(s fleetstatus.Status) bool {
		return s.Move == nil && !slices.ContainsFunc(s.Shards, func(s fleetstatus.Shard) bool { return s.State == fleetstatus.Switching })
	})
}

func (a admin) await(what string, condition func(fleetstatus.Status) bool) {
	a.t.Helper()
	var last fleetstatus.Status
	defer func() {
		if a.t.Failed() {
			a.t.Logf("last status: %+v, move %+v", last, last.Move)
		}
	}()
	testkit.Eventually(a.t, what, func() bool {
		last = a.status()
		return condition(last)
	})
}

// beginSlowly starts a move that moves next to nothing until hurry is called.
func (a admin) beginSlowly(words ...string) {
	a.t.Helper()
	a.Expect("CONFIG SET reshard-rate 1", "OK")
	a.begin(words...)
	a.await("keys to start moving", func(s fleetstatus.Status) bool { return s.Move != nil && s.Move.Phase == "moving" })
}

func (a admin) hurry() {
	a.t.Helper()
	a.Expect("CONFIG SET reshard-rate 0", "OK")
	a.settle()
}

// refuse expects a change to be refused with these words in the reason.
func (a admin) refuse(reason string, words ...string) {
	a.t.Helper()
	var reply resp.Value
	testkit.Eventually(a.t, "a restarted server to load its data", func() bool {
		reply = a.Value(append([]string{"WARMFRONT", "SHARD"}, words...)...)
		return !strings.Contains(string(reply.Str), "is loading its data")
	})
	if reply.Kind != resp.KindError || !strings.Contains(string(reply.Str), reason) {
		a.t.Fatalf("WARMFRONT SHARD %q = %s, want an error with %q", words, reply.Str, reason)
	}
}

// shardCLI runs `warmfront shard`, and returns its output and exit code.
func shardCLI(t *testing.T, proxyAddr string, args ...string) (output string, code int) {
	t.Helper()
	command := exec.CommandContext(t.Context(), testkit.Binary(t), append(append([]string{"shard"}, args...), "--proxy", proxyAddr)...)
	text, err := command.CombinedOutput()
	if command.ProcessState == nil {
		t.Fatal(err)
	}
	return string(text), command.ProcessState.ExitCode()
}

func expectCLI(t *testing.T, proxyAddr string, wantCode int, wantText string, args ...string) {
	t.Helper()
	if output, code := shardCLI(t, proxyAddr, args...); code != wantCode || !strings.Contains(output, wantText) {
		t.Fatalf("warmfront shard %q exited %d with\n%s\nwant %d and %q", args, code, output, wantCode, wantText)
	}
}

func number(t *testing.T, text string) int {
	t.Helper()
	n, err := strconv.Atoi(strings.Trim(text, `"`))
	if err != nil {
		t.Fatalf("%s is not a number", text)
	}
	return n
}

// fill sets key:0, key:1 and so on to their own numbers.
func fill(client *testkit.Client, count int) {
	args := []string{"MSET"}
	for i := range count {
		args = append(args, fmt.Sprint("key:", i), strconv.Itoa(i))
	}
	client.Send(args...)
	client.ExpectNext("OK")
}

func expectFilled(t *testing.T, client *testkit.Client, count int) {
	t.Helper()
	args := []string{"MGET"}
	for i := range count {
		args = append(args, fmt.Sprint("key:", i))
	}
	reply := client.Value(args...)
	if len(reply.Elems) != count {
		t.Fatalf("MGET = %.200s", testkit.Render(reply))
	}
	for i, value := range reply.Elems {
		if string(value.Str) != strconv.Itoa(i) {
			t.Fatalf("key:%d = %s", i, testkit.Render(value))
		}
	}
}

func keysOn(t *testing.T, addr string) (keys []string) {
	client := testkit.Dial(t, addr)
	defer client.Close()
	for _, key := range client.Value("KEYS", "*").Elems {
		keys = append(keys, string(key.Str))
	}
	return keys
}
