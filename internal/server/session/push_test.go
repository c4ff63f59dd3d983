package session_test

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"warmfront/internal/test/testkit"
)

// repeatUntilCleanup sends commands from another connection for the rest of the test.
func repeatUntilCleanup(t *testing.T, addr string, args ...string) {
	t.Helper()
	client := testkit.Dial(t, addr)
	var done sync.WaitGroup
	done.Go(func() {
		for range 200_000 {
			if _, err := client.Try(args...); err != nil {
				return
			}
		}
	})
	t.Cleanup(func() {
		_ = client.Conn.Close()
		done.Wait()
	})
}

func TestAnInvalidationPrecedesThePongOfALaterPing(t *testing.T) {
	t.Parallel()
	addr := startNode(t)
	reader, writer := testkit.Dial3(t, addr), testkit.Dial(t, addr)
	reader.Expect("CLIENT TRACKING ON", "OK")
	writes := []string{"SET k 1", "INCR k", "PEXPIRE k 100000", "RENAME k other", `EVAL "redis.call('set','k',1)" 0`, "SWAPDB 0 1", "FLUSHALL"}
	for round := range 50 * len(writes) {
		reader.Do("GET", "k")
		writer.Expect(writes[round%len(writes)], "...")
		reader.Send("PING")
		reader.ExpectNext(`>["invalidate" ...`)
		reader.ExpectNext("PONG")
	}
}

func TestANewValueNeverPrecedesTheInvalidationOfTheOld(t *testing.T) {
	t.Parallel()
	addr := startNode(t)
	reader := testkit.Dial3(t, addr)
	reader.Expect("CLIENT TRACKING ON", "OK")
	held := reader.Do("GET", "n")
	repeatUntilCleanup(t, addr, "INCR", "n")
	for range 2000 {
		reply, invalidated := reader.Do("GET", "n"), false
		for ; reply[0] == '>'; reply = reader.Receive() {
			invalidated = true
		}
		if reply != held && !invalidated {
			t.Fatalf("%s came after %s with no invalidation between them", reply, held)
		}
		held = reply
	}
}

func TestTrackingKeepsWithinItsMaximumOfKeys(t *testing.T) {
	t.Parallel()
	client := testkit.Dial3(t, startNode(t, "--tracking-table-max-keys", "2"))
	client.Expect("CLIENT TRACKING ON", "OK")
	client.Expect("MGET a b", "[nil nil]")
	client.Expect("PING", "PONG")
	client.Expect("GET c", "nil")
	client.ExpectNext(`>["invalidate" ...`)
	if keys := infoInt(t, client, "tracking_total_keys"); keys != 2 {
		t.Errorf("%d keys are tracked", keys)
	}
}

func TestNoMessageFollowsTheLastUnsubscribe(t *testing.T) {
	t.Parallel()
	addr := startNode(t)
	client := testkit.Dial(t, addr)
	repeatUntilCleanup(t, addr, "PUBLISH", "news", "x")
	for range 300 {
		client.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
		reply := client.Do("UNSUBSCRIBE")
		for reply == `["message" "news" "x"]` {
			reply = client.Receive()
		}
		if reply != `["unsubscribe" "news" 0]` {
			t.Fatalf("got %s", reply)
		}
		client.Expect("PING", "PONG")
	}
}

func TestMonitorShowsWhatRedisShows(t *testing.T) {
	t.Parallel()
	stampAndPort := regexp.MustCompile(`^\d+\.\d{6} |:\d+\]`)
	watch := func(addr string) string {
		monitor, client := testkit.Dial(t, addr), testkit.Dial(t, addr)
		monitor.Expect("MONITOR", "OK")
		for _, line := range []string{
			`SET "a b" "\x00\"\\\r\n\xff"`, "GET", "CONFIG GET port", "AUTH user secret", "HELLO 2 AUTH default secret", "SELECT 1",
			"MULTI", "INCR n", "EXEC", `EVAL "return redis.call('get','n')" 0`, "BLPOP q 0.01", "ECHO end",
		} {
			client.Expect(line, "...")
		}
		var seen string
		for !strings.Contains(seen, `"end"`) {
			seen += stampAndPort.ReplaceAllString(monitor.Receive(), "") + "\n"
		}
		return seen
	}
	got := watch(startNode(t))
	if strings.Contains(got, "secret") {
		t.Errorf("a password is shown:\n%s", got)
	}
	if want := watch(testkit.StartRedis(t).Addr()); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestRepliesToADeepPipelineKeepTheirOrderAcrossLoops(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t))
	const rounds = 200
	client.SendRaw(strings.Repeat("INCR n\r\nINFO cluster\r\nCLIENT KILL ID 999\r\n", rounds))
	for round := range rounds {
		client.ExpectNext(strconv.Itoa(round + 1))
		client.ExpectNext(`"# Cluster...`)
		client.ExpectNext("0")
	}
}
