package vm

import "strings"

// Buffer builds a string within the script's limits.
type Buffer struct {
	call Call
	text strings.Builder
}

// Buffer returns an empty Buffer.
func (c Call) Buffer() *Buffer { return &Buffer{call: c} }

// Grow makes room for some more bytes.
func (b *Buffer) Grow(bytes int) {
	b.call.Work(1)
	if bytes > MaxString-b.text.Len() {
		panic(b.call.Errorf("resulting string too large"))
	}
	if b.text.Cap()-b.text.Len() < bytes {
		b.call.Reserve(2*b.text.Cap() + bytes)
		b.text.Grow(bytes)
	}
}

// Add appends a string.
func (b *Buffer) Add(text string) {
	b.Grow(len(text))
	b.text.WriteString(text)
}

// AddBytes appends bytes.
func (b *Buffer) AddBytes(bytes ...byte) {
	b.Grow(len(bytes))
	b.text.Write(bytes)
}

// Len is the number of bytes so far.
func (b *Buffer) Len() int { return b.text.Len() }

// Value returns what was built.
func (b *Buffer) Value() String { return String(b.text.String()) }
