package session_test

import (
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// withFlags runs a test against a proxy, and in the long rounds against a storage node too,
// with the same settings.
func withFlags(t *testing.T, flags string, test func(t *testing.T, addr string)) {
	t.Helper()
	if testkit.Long() {
		t.Run("storage", func(t *testing.T) { test(t, startNode(t, strings.Fields(flags)...)) })
	}
	t.Run("proxy", func(t *testing.T) {
		test(t, stack.Proxy(t, []string{startNode(t)}, strings.Fields(flags+" --hot-memory 0")...))
	})
}

func storeValue(t *testing.T, addr string, size int) *testkit.Client {
	t.Helper()
	client := testkit.Dial(t, addr)
	client.Do("SET", "big", strings.Repeat("x", size))
	return client
}

func expectValues(t *testing.T, client *testkit.Client, count, size int) {
	t.Helper()
	for i := range count {
		if got := client.ReceiveValue(); len(got.Str) != size {
			t.Fatalf("reply %d is %.60q", i, got.Str)
		}
	}
}

func TestCommandsWaitForAClientToReadAndThenAllRun(t *testing.T) {
	t.Parallel()
	const count, size = 2000, 64 << 10 // twice the limit
	withFlags(t, "--client-stall-limit 64mb --client-stall-timeout 1h", func(t *testing.T, addr string) {
		other, reader := storeValue(t, addr, size), testkit.Dial(t, addr)
		reader.SendRaw(strings.Repeat("GET big\r\n", count) + "SET done 1\r\n")
		testkit.Eventually(t, "replies to back up", func() bool { return infoInt(t, other, "mem_clients_normal") >= 16*megabyte })
		other.Expect("GET done", "nil")
		expectValues(t, reader, count, size)
		reader.ExpectNext("OK")
	})
}

func TestAPipelineThatIsWrittenWholeBeforeAnyIsReadCompletes(t *testing.T) {
	t.Parallel()
	// Both directions are far more than sockets hold.
	for name, flags := range map[string]string{"kept": "", "too long to keep": "--client-query-buffer-limit 1mb"} {
		t.Run(name, func(t *testing.T) {
			withFlags(t, flags+" --client-stall-timeout 1h", func(t *testing.T, addr string) {
				const count, size = 1000, 48 << 10
				client := testkit.Dial(t, addr)
				client.SendRaw(strings.Repeat(string(resp.AppendStrings(nil, "ECHO", strings.Repeat("x", size))), count))
				expectValues(t, client, count, size)
			})
		})
	}
}

func TestAStalledClientIsCutOffOnlyPastTheStallLimit(t *testing.T) {
	t.Parallel()
	withFlags(t, "--client-stall-limit 24mb --client-stall-timeout 50ms", func(t *testing.T, addr string) {
		other, within, past := storeValue(t, addr, megabyte), testkit.Dial(t, addr), testkit.Dial(t, addr)
		within.SendRaw(strings.Repeat("GET big\r\n", 24) + "SET done 1\r\n")
		other.Await("GET done", `"1"`)
		past.Expect("PING", "PONG")
		past.SendRaw(strings.Repeat("GET big\r\n", 100))
		testkit.Eventually(t, "one client to be closed", func() bool { return infoInt(t, other, "connected_clients") == 2 })
		expectValues(t, within, 24, megabyte)
	})
}

func TestOneValueOverTheStallLimitMayBeFollowedByMore(t *testing.T) {
	t.Parallel()
	withFlags(t, "--client-stall-limit 1mb --client-stall-timeout 0", func(t *testing.T, addr string) {
		other, client := storeValue(t, addr, 24*megabyte), testkit.Dial(t, addr)
		client.SendRaw("GET big\r\nSET done 1\r\n")
		other.Await("GET done", `"1"`)
		expectValues(t, client, 1, 24*megabyte)
		client.ExpectNext("OK")
	})
}

func TestATransactionWhoseReplyOutgrowsTheBudgetRunsWholeForAClosedClient(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--buffer-budget", "20mb")
	other, greedy := storeValue(t, addr, megabyte), testkit.Dial(t, addr)
	greedy.SendRaw("MULTI\r\n" + strings.Repeat("GET big\r\n", 100) + "SET done 1\r\nEXEC\r\n")
	other.Await("GET done", `"1"`)
	if evicted := infoInt(t, other, "evicted_clients"); evicted != 1 {
		t.Errorf("evicted_clients is %d", evicted)
	}
}

func TestAMessageIsDeliveredOnlyIfItFitsTheBudget(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--buffer-budget", "2mb")
	subscriber, publisher := testkit.Dial(t, addr), testkit.Dial(t, addr)
	subscriber.Expect("SUBSCRIBE news", "...")
	publish := func(size int) {
		publisher.Do("EVAL", fmt.Sprintf("return redis.call('PUBLISH', 'news', string.rep('x', %d))", size), "0")
	}
	publish(megabyte)
	if message := subscriber.ReceiveValue(); len(message.Elems[2].Str) != megabyte {
		t.Fatal("the message is not whole")
	}
	publish(2 * megabyte)
	subscriber.ExpectClosed()
}

func TestASplitReplyPastMaxReplySizeIsAnError(t *testing.T) {
	t.Parallel()
	shards := []string{startNode(t), startNode(t)}
	addr := stack.Proxy(t, shards, "--max-reply-size", "1mb")
	keys, client := stack.KeysByShard(t, addr, shards, "k"), testkit.Dial(t, addr)
	for size, want := range map[int]string{megabyte/2 - 100: `["xxx...`, megabyte / 2: "-ERR the command has run, but its reply is larger..."} {
		value := strings.Repeat("x", size)
		client.Do("MSET", keys[0], value, keys[1], value)
		client.Expect("MGET "+strings.Join(keys, " "), want)
	}
}
