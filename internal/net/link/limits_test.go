package link

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const megabyte = 1 << 20

func TestAReplyPastMaxReplySizeFailsOnlyItsOwnCommand(t *testing.T) {
	line := func(size int) string { return "+" + strings.Repeat("x", size-len("+\r\n")) + "\r\n" }
	for reply, want := range map[string]string{
		line(megabyte):     "xxx...",
		line(megabyte + 1): "-" + TooLarge,
		"*3000\r\n" + strings.Repeat("*2\r\n:1\r\n"+line(1000), 3000): "-" + TooLarge,
	} {
		got := newRig(t, say(reply, true), Options{}, "--max-reply-size", "1mb").exchange("ECHO a", "BAD", "ECHO b")
		if got[0] != `"a"` || !testkit.Matches(got[1], want) || got[2] != `"b"` {
			t.Errorf("a reply of %d bytes: %.80q", len(reply), got)
		}
	}
}

func TestAReplyWithoutAnEndRunsIntoTheTimeout(t *testing.T) {
	endless := func(conn net.Conn) bool {
		_, err := conn.Write([]byte("*99999999999\r\n"))
		element := resp.AppendBulk(nil, make([]byte, megabyte/2))
		for end := time.Now().Add(testkit.Patience); err == nil && time.Now().Before(end); time.Sleep(time.Millisecond) {
			_, err = conn.Write(element)
		}
		return false
	}
	got := newRig(t, endless, Options{}, "--max-reply-size", "1mb", "--shard-timeout", "300ms").exchange("BAD")[0]
	if !strings.Contains(got, "no reply within shard-timeout") {
		t.Error(got)
	}
}

func TestCommandsThatAShardDoesNotReadAreBounded(t *testing.T) {
	over := make(chan struct{})
	defer close(over)
	deaf := func(net.Conn) bool {
		<-over
		return false
	}
	r := newRig(t, deaf, Options{}, "--shard-timeout", "0", "--buffer-budget", "1mb")
	got := r.exchange("BAD", "ECHO "+strings.Repeat("x", minOverfull))[1]
	if !strings.Contains(got, "over buffer-budget") {
		t.Errorf("%.200s", got)
	}
}

func TestAReceiverThatPanicsCostsNoOtherCommandItsReply(t *testing.T) {
	r, replies := newRig(t, nil, Options{}), make(chan string, 1)
	r.loop.Post(func() {
		for i := range 2 { // the first panics at its reply, the second at the failure of the link
			r.link.Send(resp.AppendStrings(nil, "ECHO", fmt.Sprint(i)), Func(func([]byte) { panic("on purpose") }))
		}
		r.link.Send(resp.AppendStrings(nil, "ECHO", "last"), Func(func(frame []byte) { replies <- string(frame) }))
	})
	select {
	case got := <-replies:
		if !Failed([]byte(got)) {
			t.Errorf("got %q", got)
		}
	case <-time.After(testkit.Patience):
		t.Fatal("no reply")
	}
	if got := r.exchange("ECHO again")[0]; got != `"again"` {
		t.Errorf("afterwards: %s", got)
	}
}

func TestAPushRightBehindTheHandshakeIsDelivered(t *testing.T) {
	pushes := make(chan string, 1)
	options := Options{Setup: [][]string{{"BAD"}}, OnPush: func(frame []byte) { pushes <- string(frame) }}
	const push = ">1\r\n+news\r\n"
	if got := newRig(t, say("+OK\r\n"+push, true), options).exchange("ECHO a")[0]; got != `"a"` {
		t.Fatalf("got %s", got)
	}
	if got := <-pushes; got != push {
		t.Errorf("the push is %q", got)
	}
}

func TestAHugeCommandHasLongerToBeAnswered(t *testing.T) {
	slow := func(conn net.Conn) bool {
		time.Sleep(600 * time.Millisecond)
		return say("+stored\r\n", true)(conn)
	}
	r := newRig(t, slow, Options{}, "--shard-timeout", "200ms")
	replies := make(chan string, 1)
	r.loop.Post(func() {
		r.link.Send(resp.AppendStrings(nil, "BAD"), Func(func(frame []byte) { replies <- string(frame) }))
		r.link.watchdog.expectHuge(r.link, 100*hugeCommand) // sending that much would be slow
	})
	if got := <-replies; got != "+stored\r\n" {
		t.Errorf("the huge command got %q", got)
	}
	if got := r.exchange("BAD")[0]; !strings.Contains(got, "no reply within shard-timeout") {
		t.Errorf("the next command got %s", got)
	}
}
