package load

import (
	"bytes"
	"errors"
	"fmt"

	"warmfront/internal/net/resp"
)

// batch is the commands that one connection has in flight, and checks their
// replies. A reply that is known in advance costs one comparison and no parsing.
type batch struct {
	requests []byte
	replies  []byte // the exact replies, one after another
	calls    []call
	answered int
	misses   []call // to be refilled by the next batch
}

type call struct {
	op       *Op
	number   int
	from, to int // in replies
}

func (b *batch) reset() {
	b.requests, b.replies, b.calls, b.answered = b.requests[:0], b.replies[:0], b.calls[:0], 0
}

func (b *batch) add(op *Op, number int) {
	d, from := digitsOf(number), len(b.replies)
	b.requests = op.request.appendTo(b.requests, &d)
	b.replies = op.reply.appendTo(b.replies, &d)
	b.calls = append(b.calls, call{op, number, from, len(b.replies)})
}

func (b *batch) done() bool { return b.answered == len(b.calls) }

// check takes the whole replies at the start of in and returns their length.
func (b *batch) check(in []byte) (used int, err error) {
	for ; used < len(in); b.answered++ {
		if b.done() {
			return 0, fmt.Errorf("got %.80q, which no command asked for", in[used:])
		}
		c := &b.calls[b.answered]
		want := b.replies[c.from:c.to]
		n := len(want)
		if n == 0 || !bytes.HasPrefix(in[used:], want) {
			if n, err = b.checkInexact(c, want, in[used:]); n == 0 {
				return used, err
			}
		}
		used += n
	}
	return used, nil
}

// checkInexact returns zero and no error if the reply is not complete yet.
func (b *batch) checkInexact(c *call, want, in []byte) (int, error) {
	var scanner resp.Scanner
	n, err := scanner.Scan(in, &resp.Limits{})
	if err != nil {
		return 0, errors.Join(c.wrong(want, in), err)
	}
	null := string(in[:n]) == "$-1\r\n"
	switch {
	case n == 0:
	case null && c.op.onMiss != nil:
		b.misses = append(b.misses, *c)
	case null || in[0] != c.op.anyOfKind:
		return 0, c.wrong(want, in[:n])
	}
	return n, nil
}

func (c *call) wrong(want, got []byte) error {
	d := digitsOf(c.number)
	request := c.op.request.appendTo(nil, &d)
	if len(want) == 0 {
		return fmt.Errorf("%.80q got %.120q, want a reply of type %q", request, got, c.op.anyOfKind)
	}
	return fmt.Errorf("%.80q got %.120q, want %.120q", request, got, want)
}
