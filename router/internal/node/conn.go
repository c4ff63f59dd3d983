package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"warmfront/internal/net/resp"
)

// Conn is a connection that carries keys, in one database of one run of a server. It
// never sends a command twice, and belongs to one goroutine.
type Conn interface {
	// Do sends commands together, and returns their replies, which may be errors. Its own
	// error is a *Lost, after which the connection is of no more use.
	Do(ctx context.Context, commands ...[]string) ([]resp.Value, error)
	// Close gives the connection back.
	Close()
}

// Lost is the failure of a connection. The commands on it may or may not have run.
type Lost struct {
	Addr string
	Err  error
}

func (l *Lost) Error() string { return l.Addr + ": " + l.Err.Error() }

func (l *Lost) Unwrap() error { return l.Err }

// Refusal is a server's error reply.
type Refusal struct{ Command, Reply string }

func (r *Refusal) Error() string { return r.Command + " was refused: " + r.Reply }

// HasCode reports whether the reply has an error code, such as OOM.
func (r *Refusal) HasCode(code string) bool { return strings.HasPrefix(r.Reply, code+" ") }

// Refuses reports whether a reply is an error that contains some words.
func Refuses(reply resp.Value, words string) bool {
	return reply.IsError() && bytes.Contains(reply.Str, []byte(words))
}

// Check returns a *Refusal if the reply to a command is an error.
func Check(command []string, reply resp.Value) error {
	if !reply.IsError() {
		return nil
	}
	return &Refusal{Command: command[0], Reply: string(reply.Str)}
}

// Run is Conn.Do for commands that must all succeed.
func Run(ctx context.Context, conn Conn, commands ...[]string) ([]resp.Value, error) {
	replies, err := conn.Do(ctx, commands...)
	for i := 0; err == nil && i < len(replies); i++ {
		err = Check(commands[i], replies[i])
	}
	return replies, err
}

// Ask is Run for one command.
func Ask(ctx context.Context, conn Conn, command ...string) (resp.Value, error) {
	replies, err := Run(ctx, conn, command)
	if err != nil {
		return resp.Value{}, err
	}
	return replies[0], nil
}

// Info is an answer to INFO.
type Info string

// Text returns a field, or "".
func (i Info) Text(field string) string {
	_, rest, _ := strings.Cut(string(i), "\n"+field+":")
	value, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(value)
}

// Int returns a field that is a number, or 0.
func (i Info) Int(field string) int64 { return integer(i.Text(field)) }

type patienceKey struct{}

// Patiently lets the commands sent with the context take a minute, for a server that
// must pause to encode or decode one huge value.
func Patiently(ctx context.Context) context.Context {
	return context.WithValue(ctx, patienceKey{}, true)
}

// wire is a connection's socket. Each read or write may take its time limit.
type wire struct {
	net.Conn
	limit time.Duration // 0 is none
}

func (w *wire) renew() error {
	if w.limit == 0 {
		return w.SetDeadline(time.Time{})
	}
	return w.SetDeadline(time.Now().Add(w.limit))
}

func (w *wire) Read(into []byte) (int, error) {
	if err := w.renew(); err != nil {
		return 0, err
	}
	return w.Conn.Read(into)
}

func (w *wire) send(request []byte) error {
	const chunk = 1 << 20
	for len(request) > 0 {
		if err := w.renew(); err != nil {
			return err
		}
		n, err := w.Write(request[:min(len(request), chunk)])
		if request = request[n:]; err != nil {
			return err
		}
	}
	return nil
}

// pooledConn is the Conn of a Pool.
type pooledConn struct {
	shelf  *shelf
	wire   wire
	reader *resp.Reader
	// clean is false from the sending of commands to their last reply, so also after a failure or a panic.
	clean bool
}

func (c *pooledConn) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	if !c.clean {
		return nil, &Lost{c.shelf.Addr, net.ErrClosed}
	}
	if ctx.Err() != nil {
		return nil, &Lost{c.shelf.Addr, ctx.Err()}
	}
	c.clean, c.wire.limit = false, c.shelf.pool.config.Current().ShardTimeout
	if ctx.Value(patienceKey{}) != nil && c.wire.limit > 0 {
		c.wire.limit = max(c.wire.limit, replyTimeout)
	}
	stop := context.AfterFunc(ctx, func() { c.wire.Close() })
	replies, err := c.exchange(commands)
	if !stop() {
		err = ctx.Err()
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		err = errors.New("no answer in time")
	}
	if err != nil {
		return nil, &Lost{c.shelf.Addr, err}
	}
	c.clean = true
	return replies, nil
}

func (c *pooledConn) exchange(commands [][]string) ([]resp.Value, error) {
	var request []byte
	for _, command := range commands {
		request = resp.AppendStrings(request, command...)
	}
	if err := c.wire.send(request); err != nil {
		return nil, err
	}
	replies := make([]resp.Value, len(commands))
	for i := range replies {
		frame, err := c.reader.ReadFrame()
		if err == nil {
			replies[i], err = resp.Decode(bytes.Clone(frame))
		}
		if err != nil {
			return nil, fmt.Errorf("no answer to %s: %w", commands[i][0], err)
		}
	}
	return replies, nil
}

func (c *pooledConn) Close() { c.shelf.giveBack(c) }
