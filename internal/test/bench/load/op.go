package load

import (
	"bytes"

	"warmfront/internal/net/resp"
)

// Placeholder stands for one decimal digit of the key number in a command and in
// its reply. A run of them takes the number's lowest digits, padded with zeros,
// so that "list:###" spreads any range of numbers over a thousand keys.
const Placeholder = '#'

// maxDigits is the longest run of placeholders.
const maxDigits = 12

// Op is a command and the reply that it must get, encoded once.
type Op struct {
	request, reply template
	anyOfKind      byte // if set, every non-null reply of this RESP type is right
	onMiss         *Op  // if set, a null reply is a miss, and this is sent next
}

// Command returns an Op that must be answered with OK.
func Command(words ...string) *Op {
	return (&Op{request: newTemplate(resp.AppendStrings(nil, words...))}).expect([]byte("+OK\r\n"))
}

// Bulk makes the Op expect this string.
func (o *Op) Bulk(text string) *Op { return o.expect(resp.AppendBulk(nil, []byte(text))) }

// Array makes the Op expect these strings.
func (o *Op) Array(elements ...string) *Op { return o.expect(resp.AppendStrings(nil, elements...)) }

// Any makes the Op accept every non-null reply of one RESP type, for replies
// that depend on the order in which the server took the connections.
func (o *Op) Any(kind byte) *Op {
	o.reply, o.anyOfKind = template{}, kind
	return o
}

// OrRefill counts a null reply as a miss and follows it with refill for the same
// number, as the user of a cache would.
func (o *Op) OrRefill(refill *Op) *Op {
	o.onMiss = refill
	return o
}

func (o *Op) expect(reply []byte) *Op {
	o.reply = newTemplate(reply)
	return o
}

// Expand replaces the placeholders of text with the digits of number.
func Expand(text string, number int) string {
	t, d := newTemplate([]byte(text)), digitsOf(number)
	return string(t.appendTo(nil, &d))
}

type digits [maxDigits]byte

func digitsOf(number int) digits {
	d := digits{'0', '0', '0', '0', '0', '0', '0', '0', '0', '0', '0', '0'}
	for i, n := maxDigits-1, uint(number); i >= 0 && n > 0; i, n = i-1, n/10 {
		d[i] += byte(n % 10)
	}
	return d
}

// template is encoded text with gaps for a number.
type template struct {
	text []byte
	gaps []gap
}

type gap struct{ at, width int }

func newTemplate(text []byte) template {
	t := template{text: text}
	for at := 0; ; {
		skip := bytes.IndexByte(text[at:], Placeholder)
		if skip < 0 {
			return t
		}
		at += skip
		width := 1
		for width < maxDigits && at+width < len(text) && text[at+width] == Placeholder {
			width++
		}
		t.gaps = append(t.gaps, gap{at, width})
		at += width
	}
}

func (t *template) appendTo(dst []byte, d *digits) []byte {
	start := len(dst)
	dst = append(dst, t.text...)
	for _, g := range t.gaps {
		copy(dst[start+g.at:], d[maxDigits-g.width:])
	}
	return dst
}
