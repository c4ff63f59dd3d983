package session_test

import (
	"net"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const megabyte = 1 << 20

func TestAMalformedRequestClosesOnlyItsOwnConnection(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--proto-max-bulk-len", "2mb", "--client-query-buffer-limit", "1mb", "--max-arguments", "16")
	other := testkit.Dial(t, addr)
	for input, want := range map[string]string{
		"*1\r\n+x\r\n":       "expected '$', got '+'",
		"*17\r\n":            "invalid multibulk length",
		"*1\r\n$2097153\r\n": "invalid bulk length",
		"*1\r\n$2097152\r\n" + strings.Repeat("x", megabyte-13): "the request is larger than client-query-buffer-limit",
	} {
		client := testkit.Dial(t, addr)
		client.SendRaw("PING\r\n" + input)
		client.ExpectNext("PONG")
		client.ExpectNext("-ERR Protocol error: " + want)
		client.ExpectClosed()
		other.Expect("DEL"+strings.Repeat(" k", 15), "0")
	}
}

func TestNoSettingAllowsAStringPastTheEnginesLengths(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t, "--proto-max-bulk-len", "8gb"))
	client.Expect("SETRANGE k 4293918720 x", "-ERR string exceeds maximum allowed size...")
	client.SendRaw("*2\r\n$4\r\nECHO\r\n$4293918721\r\n")
	client.ExpectNext("-ERR Protocol error: invalid bulk length")
}

func TestAnHTTPRequestRunsNothing(t *testing.T) {
	t.Parallel()
	addr := startNode(t)
	browser := testkit.Dial(t, addr)
	browser.SendRaw("POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n")
	browser.ExpectClosed()
	testkit.Dial(t, addr).Expect("GET k", "nil")
}

func TestAHalfClosedClientGetsItsReplies(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t))
	client.SendRaw("SET k v\r\nINFO cluster\r\nGET k\r\n")
	if socket, ok := client.Conn.(*net.TCPConn); !ok || socket.CloseWrite() != nil {
		t.Fatal("cannot close the sending half")
	}
	for _, want := range []string{"OK", `"# Cluster...`, `"v"`} {
		client.ExpectNext(want)
	}
	client.ExpectClosed()
}

func TestClientsPastMaxclientsAreRefused(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--maxclients", "1")
	first := testkit.Dial(t, addr)
	first.Expect("PING", "PONG")
	second := testkit.Dial(t, addr)
	second.ExpectNext("-ERR max number of clients reached")
	second.ExpectClosed()
	if rejected := infoInt(t, first, "rejected_connections"); rejected != 1 {
		t.Errorf("rejected_connections is %d", rejected)
	}
}

func TestOnlyIdleClientsTimeOut(t *testing.T) {
	t.Parallel()
	addr := startNode(t)
	subscriber, waiter, idler := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
	subscriber.Expect("SUBSCRIBE news", "...")
	waiter.Send("BLPOP", "q", "0")
	testkit.Eventually(t, "the pop to block", func() bool { return infoInt(t, idler, "blocked_clients") == 1 })
	idler.Expect("CONFIG SET timeout 1", "OK")
	idler.ExpectClosed()
	testkit.Dial(t, addr).Expect("RPUSH q 1", "1")
	waiter.ExpectNext(`["q" "1"]`)
	subscriber.Expect("PING", `["pong" ""]`)
}

func TestATransactionPastItsLimitRunsNothing(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t, "--max-transaction-size", "2kb"))
	value := strings.Repeat("x", 1000)
	client.Expect("MULTI", "OK")
	client.Expect("SET a "+value, "QUEUED")
	client.Expect("SET b "+value, "-ERR the transaction is larger than max-transaction-size")
	client.Expect("EXEC", "-EXECABORT...")
	client.Expect("DBSIZE", "0")
}

func TestAClientThatNeverReadsIsCutOff(t *testing.T) {
	t.Parallel()
	for directive, value := range map[string]string{"client-output-buffer-limit": "normal 4mb 0 0", "buffer-budget": "4mb"} {
		t.Run(directive, func(t *testing.T) {
			addr := startNode(t, "--"+directive, value)
			honest, hoarder := testkit.Dial(t, addr), testkit.Dial(t, addr)
			honest.Do("SET", "big", strings.Repeat("x", megabyte))
			hoarder.Expect("PING", "PONG")
			hoarder.SendRaw(strings.Repeat("GET big\r\n", 60))
			testkit.Eventually(t, "the hoarder to be closed", func() bool { return infoInt(t, honest, "connected_clients") == 1 })
			if got := honest.Value("GET", "big"); len(got.Str) != megabyte {
				t.Errorf("the other client got %d bytes", len(got.Str))
			}
		})
	}
}

func TestASlowSubscriberIsCutOffAndThePublisherIsNot(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--client-output-buffer-limit", "pubsub 1mb 0 0")
	subscriber, publisher := testkit.Dial(t, addr), testkit.Dial(t, addr)
	subscriber.Expect("SUBSCRIBE news", "...")
	message := strings.Repeat("x", megabyte/4)
	testkit.Eventually(t, "the subscriber to be closed", func() bool { return publisher.Do("PUBLISH", "news", message) == "0" })
}

func TestAClientThatHasNotLoggedInCannotSendMuch(t *testing.T) {
	t.Parallel()
	addr := startNode(t, "--requirepass", "secret")
	stranger, member := testkit.Dial(t, addr), testkit.Dial(t, addr)
	stranger.SendRaw("*2\r\n$4\r\nECHO\r\n$16385\r\n")
	stranger.ExpectNext("-ERR Protocol error: unauthenticated bulk length")
	member.SendRaw("AUTH secret\r\n" + string(resp.AppendStrings(nil, "SET", "k", strings.Repeat("x", 16385))))
	member.ExpectNext("OK")
	member.ExpectNext("OK")
}
