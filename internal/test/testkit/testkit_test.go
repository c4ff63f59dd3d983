package testkit_test

import (
	"slices"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

const quietPeriod = 30 * time.Millisecond

func TestRepliesRenderWithTheirTypes(t *testing.T) {
	for frame, want := range map[string]string{
		"+OK\r\n":                          "OK",
		"-ERR no\r\n":                      "-ERR no",
		"*3\r\n$1\r\n\n\r\n:-4\r\n_\r\n":   `["\n" -4 nil]`,
		"*-1\r\n":                          "nil",
		"%2\r\n+a\r\n,1.5\r\n+b\r\n#t\r\n": "{a: ,1.5, b: #t}",
		">1\r\n~1\r\n(12\r\n":              ">[~[(12]]",
		"=6\r\ntxt:hi\r\n":                 `="txt:hi"`,
	} {
		if got := testkit.RenderFrame([]byte(frame)); got != want {
			t.Errorf("%q renders as %s, want %s", frame, got, want)
		}
	}
}

func TestWordsReadsWhatLineWrites(t *testing.T) {
	words := []string{"SET", "", "a b", "'", `"\`, "\x00\xff\r\né"}
	got, err := testkit.Words(testkit.Line(words))
	if err != nil || !slices.Equal(got, words) {
		t.Fatalf("got %q, %v; want %q", got, err, words)
	}
}

func TestReservedPortsAreDistinct(t *testing.T) {
	seen := map[int]bool{}
	for range 200 {
		port := testkit.Port(t)
		if seen[port] {
			t.Fatalf("port %d was given twice", port)
		}
		seen[port] = true
	}
}

func TestProcessPausesResumesAndRestartsOnItsPort(t *testing.T) {
	redis := testkit.StartRedis(t)
	c := testkit.Dial(t, redis.Addr())
	c.Expect(`SET k 'a b'`, "OK")
	redis.Pause()
	c.Send("GET", "k")
	c.ExpectSilence(quietPeriod)
	redis.Resume()
	c.ExpectNext(`"a b"`)
	redis.Restart()
	c.ExpectClosed()
	testkit.Dial3(t, redis.Addr()).Expect("GET k", "nil")
	if code := redis.Stop(); code != 0 || redis.Log() == "" {
		t.Fatalf("exit code %d, log %q", code, redis.Log())
	}
}

func TestRelayGoesSilentResumesAndCuts(t *testing.T) {
	relay := testkit.StartRelay(t, testkit.StartRedis(t).Addr())
	c := testkit.Dial(t, relay.Addr())
	c.Expect("PING", "PONG")
	relay.Silence()
	c.Send("INCR", "n")
	c.ExpectSilence(quietPeriod)
	relay.Resume()
	c.ExpectNext("1")
	relay.Cut()
	c.ExpectClosed()
	relay.Refuse()
	testkit.Dial(t, relay.Addr()).ExpectClosed()
	relay.Resume()
	testkit.Dial(t, relay.Addr()).Expect("GET n", `"1"`)
	if relay.Links() != 1 || relay.Accepted() != 3 {
		t.Fatalf("%d links of %d accepted, want 1 of 3", relay.Links(), relay.Accepted())
	}
}
