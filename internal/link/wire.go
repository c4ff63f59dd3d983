package link

import (
	"errors"
	"fmt"

	"warmfront/internal/reactor"
	"warmfront/internal/resp"
)

var errHungUp = errors.New("it closed the connection")

// wire is one connection of a link. Events of a wire that the link has given up
// are ignored, so a late reply can never reach a newer command.
type wire struct {
	link    *Link
	conn    *reactor.Conn // nil while connecting
	scanner resp.Scanner

	replies, bytesWritten, bytesScanned int64
}

func (w *wire) current() bool { return w.link.wire == w }

func (w *wire) open(conn *reactor.Conn) reactor.Handler {
	if !w.current() {
		return nil
	}
	w.conn = conn
	_ = conn.SetKeepAlive(keepAlive) // a socket that refuses it still works
	if connected := w.link.options.OnConnect; connected != nil {
		connected()
	}
	(*flusher)(w.link).Flush()
	return w
}

func (w *wire) write(data []byte) {
	w.bytesWritten += int64(len(data))
	w.conn.Write(data)
}

// traffic is the number of bytes that have crossed the connection, either way.
func (w *wire) traffic() int64 {
	return w.bytesWritten - int64(w.conn.Unsent()) + w.bytesScanned + int64(w.conn.Unread())
}

func (w *wire) lose(err error) {
	if w.current() {
		w.link.fail(err)
	}
}

// condemn is lose for a fault that other links should not wait to meet too.
func (w *wire) condemn(err error) {
	w.link.endpoint.trip(err)
	w.lose(err)
}

// OnData delivers every complete frame.
func (w *wire) OnData(in []byte) int {
	l := w.link
	limits := resp.Limits{MaxBulk: maxReplyString, MaxDepth: l.endpoint.fleet.config.Current().MaxReplyDepth}
	used := 0
	for used < len(in) && w.current() {
		n, err := w.scanner.Scan(in[used:], &limits)
		if n > 0 {
			w.replies++
			err = l.deliver(in[used : used+n : used+n])
		}
		if err != nil {
			w.condemn(fmt.Errorf("bad reply: %w", err))
		}
		if n == 0 {
			break
		}
		used += n
	}
	w.bytesScanned += int64(used)
	l.closeIfRetired()
	return used
}

// maxReplyString is above anything that a shard can hold in one string.
const maxReplyString = 1 << 40

// OnDrain has nothing to do: clients, not links, are held back.
func (*wire) OnDrain() {}

// OnEOF fails the link. A shard may close an idle connection and be well, so
// only a connection that ends in the middle of a reply trips the breaker.
func (w *wire) OnEOF() {
	if w.current() && w.conn.Unread() > 0 {
		w.condemn(errors.New("it closed the connection in the middle of a reply"))
	}
	w.lose(errHungUp)
}

// OnClose fails the link.
func (w *wire) OnClose(err error) {
	if err == nil {
		err = errHungUp
	}
	w.lose(err)
}
