package testkit

import (
	"bytes"
	"errors"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"warmfront/internal/net/resp"
)

// Client is a raw RESP connection that sends nothing of its own accord.
// Replies are compared and returned as text in the notation of [Render].
// Off the test's goroutine use only Try, Write and ReadFrame, which return errors.
type Client struct {
	Conn net.Conn

	t      testing.TB
	reader *resp.Reader
}

// Dial connects to a server until the test ends.
func Dial(t testing.TB, addr string) *Client {
	t.Helper()
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		t.Fatalf("dial %s: %v", addr, err)
	}
	return NewClient(t, conn)
}

// Dial3 connects and switches to RESP3.
func Dial3(t testing.TB, addr string) *Client {
	t.Helper()
	c := Dial(t, addr)
	c.Expect("HELLO 3", "{...")
	return c
}

// NewClient takes over a connection, such as a TLS or unix one.
func NewClient(t testing.TB, conn net.Conn) *Client {
	c := &Client{Conn: conn, t: t, reader: resp.NewReader(conn)}
	t.Cleanup(c.Close)
	return c
}

// Close closes the connection. It may be called more than once.
func (c *Client) Close() { _ = c.Conn.Close() }

// Write sends bytes as they are.
func (c *Client) Write(data []byte) error {
	if err := c.Conn.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return err
	}
	_, err := c.Conn.Write(data)
	return err
}

// ReadFrame returns the next reply or push, undecoded. The caller owns the bytes.
func (c *Client) ReadFrame() ([]byte, error) { return c.readWithin(Patience) }

func (c *Client) readWithin(limit time.Duration) ([]byte, error) {
	if err := c.Conn.SetReadDeadline(time.Now().Add(limit)); err != nil {
		return nil, err
	}
	frame, err := c.reader.ReadFrame()
	return bytes.Clone(frame), err
}

// Try sends a command and returns its reply. The error is the connection's, never an error reply.
func (c *Client) Try(args ...string) (resp.Value, error) {
	if err := c.Write(resp.AppendStrings(nil, args...)); err != nil {
		return resp.Value{}, err
	}
	return c.read()
}

func (c *Client) read() (resp.Value, error) {
	frame, err := c.ReadFrame()
	if err != nil {
		return resp.Value{}, err
	}
	return resp.Decode(frame)
}

// Send sends a command without waiting for its reply.
func (c *Client) Send(args ...string) {
	c.t.Helper()
	c.SendRaw(string(resp.AppendStrings(nil, args...)))
}

// SendRaw sends bytes as they are.
func (c *Client) SendRaw(data string) {
	c.t.Helper()
	if err := c.Write([]byte(data)); err != nil {
		c.t.Fatalf("send to %s: %v", c.Conn.RemoteAddr(), err)
	}
}

// ReceiveValue returns the next reply or push.
func (c *Client) ReceiveValue() resp.Value {
	c.t.Helper()
	v, err := c.read()
	if err != nil {
		c.t.Fatalf("receive from %s: %v", c.Conn.RemoteAddr(), err)
	}
	return v
}

// Receive returns the next reply or push, rendered.
func (c *Client) Receive() string {
	c.t.Helper()
	return Render(c.ReceiveValue())
}

// Value sends a command and returns its reply.
func (c *Client) Value(args ...string) resp.Value {
	c.t.Helper()
	c.Send(args...)
	return c.ReceiveValue()
}

// Do sends a command and returns its reply, rendered.
func (c *Client) Do(args ...string) string {
	c.t.Helper()
	return Render(c.Value(args...))
}

// Expect sends a command line (see [Words]) and stops the test unless the reply [Matches] want.
func (c *Client) Expect(line, want string) {
	c.t.Helper()
	if got := c.Do(c.words(line)...); !Matches(got, want) {
		c.t.Fatalf("%s\n got %s\nwant %s", line, got, want)
	}
}

// Await repeats a command line until the reply [Matches] want.
func (c *Client) Await(line, want string) {
	c.t.Helper()
	var got string
	if !poll(func() bool { got = c.Do(c.words(line)...); return Matches(got, want) }) {
		c.t.Fatalf("%s, after %v\n got %s\nwant %s", line, Patience, got, want)
	}
}

// ExpectNext stops the test unless the next reply or push [Matches] want.
func (c *Client) ExpectNext(want string) {
	c.t.Helper()
	if got := c.Receive(); !Matches(got, want) {
		c.t.Fatalf("next reply\n got %s\nwant %s", got, want)
	}
}

// ExpectSilence stops the test if a reply arrives, or the connection ends, within the period.
func (c *Client) ExpectSilence(period time.Duration) {
	c.t.Helper()
	if frame, err := c.readWithin(period); !errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("want silence, got %q, error %v", frame, err)
	}
}

// ExpectClosed stops the test unless the server closes the connection without another reply.
func (c *Client) ExpectClosed() {
	c.t.Helper()
	if frame, err := c.ReadFrame(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("want a closed connection, got %q, error %v", frame, err)
	}
}

// Info returns one field of "INFO section", or "" if there is none.
func (c *Client) Info(section, field string) string {
	c.t.Helper()
	for line := range strings.Lines(string(c.Value("INFO", section).Str)) {
		if value, ok := strings.CutPrefix(line, field+":"); ok {
			return strings.TrimRight(value, "\r\n")
		}
	}
	return ""
}

func (c *Client) words(line string) []string {
	c.t.Helper()
	words, err := Words(line)
	if err != nil {
		c.t.Fatal(err)
	}
	return words
}
