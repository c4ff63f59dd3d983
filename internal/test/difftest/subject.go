package difftest

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// Subject is something that should behave as redis-server does.
type Subject interface {
	// Connect opens a connection that lasts until the test ends.
	Connect(t testing.TB, resp3 bool) Conn
}

// Conn is one client's connection to a [Subject].
type Conn interface {
	// Exchange sends the commands as one pipeline and returns a reply for each.
	Exchange(commands [][]string) ([]resp.Value, error)
	// Events returns the keyspace events since the last call, each as "channel key".
	// The first call starts listening.
	Events() ([]string, error)
}

// Server is a Subject at a TCP address: a storage node, a proxy or redis-server.
type Server string

// Connect implements [Subject].
func (s Server) Connect(t testing.TB, resp3 bool) Conn {
	t.Helper()
	dial := testkit.Dial
	if resp3 {
		dial = testkit.Dial3
	}
	return &serverConn{t: t, addr: string(s), client: dial(t, string(s))}
}

type serverConn struct {
	t          testing.TB
	addr       string
	client     *testkit.Client
	subscriber *testkit.Client // nil until Events is called
}

func (c *serverConn) Exchange(commands [][]string) ([]resp.Value, error) {
	var request []byte
	for _, args := range commands {
		request = resp.AppendStrings(request, args...)
	}
	// A server may stop reading until its replies are taken.
	written := make(chan error, 1)
	go func() { written <- c.client.Write(request) }()
	replies := make([]resp.Value, len(commands))
	for i, args := range commands {
		frame, err := c.client.ReadFrame()
		if err == nil {
			replies[i], err = resp.Decode(frame)
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("no reply to %s: %w", abridge(testkit.Line(args)), err), <-written)
		}
	}
	return replies, <-written
}

func (c *serverConn) Events() ([]string, error) {
	if c.subscriber == nil {
		c.subscriber = testkit.Dial(c.t, c.addr)
		c.subscriber.Expect("PSUBSCRIBE __keyevent@*", `["psubscribe"...`)
	}
	// A message published after the commands arrives after their events.
	const endMark = "__keyevent@end"
	if _, err := c.client.Try("PUBLISH", endMark, ""); err != nil {
		return nil, err
	}
	var events []string
	for {
		switch message := texts(c.subscriber.ReceiveValue()); {
		case len(message) != 4 || message[0] != "pmessage":
			return nil, fmt.Errorf("a subscriber received %q", message)
		case message[2] == endMark:
			return events, nil
		default:
			events = append(events, strings.Join(message[2:], " "))
		}
	}
}
