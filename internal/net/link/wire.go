package link

import (
	"cmp"
	"errors"
	"fmt"

	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
)

var errHungUp = errors.New("it closed the connection")

// wire is one connection of a link. Events of a wire that the link has given up
// are ignored, so a late reply can never reach a newer command.
type wire struct {
	link    *Link
	conn    *reactor.Conn // nil while connecting
	scanner resp.Scanner
	// skipping says that the reply under way is over max-reply-size. It is read and
	// dropped, so that the other commands on the link get theirs.
	skipping bool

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
	crossed := w.bytesWritten - int64(w.conn.Unsent()) + w.bytesScanned
	if !w.skipping {
		crossed += int64(w.conn.Unread())
	}
	return crossed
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
	l, settings := w.link, w.link.endpoint.fleet.config.Current()
	limits := resp.Limits{MaxBulk: max(settings.MaxReplySize, settings.ProtoMaxBulkLen), MaxDepth: settings.MaxReplyDepth}
	used := 0
	for used < len(in) && w.current() {
		n, err := w.scanner.Scan(in[used:], &limits)
		switch {
		case err != nil:
		case w.skipping || int64(cmp.Or(n, len(in)-used)) > settings.MaxReplySize:
			n, err = w.skip(in[used:], n)
		case n > 0:
			w.replies++
			w.bytesScanned += int64(n)
			err = l.deliver(in[used : used+n : used+n])
		}
		if err != nil {
			w.condemn(fmt.Errorf("bad reply: %w", err))
		}
		if used += n; n == 0 || w.skipping {
			break
		}
	}
	l.closeIfRetired()
	return used
}

// TooLarge is the error that stands in for a reply over max-reply-size.
const TooLarge = "ERR the command has run, but its reply is larger than max-reply-size"

// skip drops what it can of a reply that is too large, and returns how much. length
// is what Scan returned. The bytes do not count as progress, so a reply without an
// end runs into shard-timeout.
func (w *wire) skip(in []byte, length int) (int, error) {
	if !w.skipping && (in[0] == resp.KindPush || w.link.written == 0) {
		return 0, errors.New("a push is larger than max-reply-size")
	}
	if w.skipping = length == 0; w.skipping {
		return w.scanner.Forget(), nil
	}
	w.replies++
	return length, w.link.deliver([]byte("-" + TooLarge + "\r\n"))
}

// OnDrain has nothing to do: clients, not links, are held back.
func (*wire) OnDrain() {}

// OnEOF fails the link. A shard may close an idle connection and be well, so
// only a connection that ends in the middle of a reply trips the breaker.
func (w *wire) OnEOF() {
	if w.current() && (w.conn.Unread() > 0 || w.skipping) {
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
