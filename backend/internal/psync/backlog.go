package psync

import (
	"slices"
	"sync"
)

const chunkSize = 32 << 10

// chunk is a piece of the stream. Its bytes never change once written, so a
// reader may use them without the lock.
type chunk struct {
	start int64 // offset of data[0]
	data  []byte
	next  *chunk
}

func newChunk(start int64) *chunk { return &chunk{start: start, data: make([]byte, 0, chunkSize)} }

func (c *chunk) end() int64 { return c.start + int64(len(c.data)) }

// Backlog is the recent end of the replication stream, and at the same time
// every replica's output buffer. It is a list linked forwards only: the backlog
// lets go of old chunks, and one lives on just as long as a slow replica's
// Cursor has yet to pass it. So any number of replicas share one copy.
type Backlog struct {
	mu      sync.Mutex
	oldest  *chunk
	newest  *chunk
	size    int64
	waiting []*Cursor
}

// NewBacklog returns an empty backlog at offset that keeps at least size bytes.
func NewBacklog(offset, size int64) *Backlog {
	first := newChunk(offset)
	return &Backlog{oldest: first, newest: first, size: size}
}

// Append adds to the stream. Readers learn of it at the next Announce.
func (b *Backlog) Append(data []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for {
		last := b.newest
		n := min(len(data), cap(last.data)-len(last.data))
		last.data = append(last.data, data[:n]...)
		if data = data[n:]; len(data) == 0 {
			return
		}
		last.next = newChunk(last.end())
		b.newest = last.next
		b.trim()
	}
}

func (b *Backlog) trim() {
	for b.oldest != b.newest && b.newest.end()-b.oldest.end() >= b.size {
		b.oldest = b.oldest.next
	}
}

// Announce wakes the readers that have run dry, if there is more for them.
func (b *Backlog) Announce() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = slices.DeleteFunc(b.waiting, func(c *Cursor) bool {
		behind := c.offset < b.newest.end()
		if behind {
			c.ready <- struct{}{}
		}
		return behind
	})
}

// Resize changes how much is kept.
func (b *Backlog) Resize(size int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.size = size
	b.trim()
}

// Span returns the offsets between which a Cursor can start.
func (b *Backlog) Span() (start, end int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.oldest.start, b.newest.end()
}

// Cursor is one reader's place in the stream.
type Cursor struct {
	backlog *Backlog
	chunk   *chunk
	offset  int64
	ready   chan struct{} // gets one token each time the cursor leaves backlog.waiting
}

// CursorAt returns a cursor, or nil if the offset is outside Span.
func (b *Backlog) CursorAt(offset int64) *Cursor {
	b.mu.Lock()
	defer b.mu.Unlock()
	if offset < b.oldest.start || offset > b.newest.end() {
		return nil
	}
	at := b.oldest
	for offset > at.end() {
		at = at.next
	}
	return &Cursor{backlog: b, chunk: at, offset: offset, ready: make(chan struct{}, 1)}
}

// Behind counts the bytes that the cursor has yet to read.
func (c *Cursor) Behind() int64 {
	c.backlog.mu.Lock()
	defer c.backlog.mu.Unlock()
	return c.backlog.newest.end() - c.offset
}

// Next waits for more of the stream. It returns nil once stop is closed, after
// which the cursor must not be used.
func (c *Cursor) Next(stop <-chan struct{}) []byte {
	for {
		if data := c.takeOrEnlist(); len(data) > 0 {
			return data
		}
		select {
		case <-c.ready:
		case <-stop:
			return nil
		}
	}
}

func (c *Cursor) takeOrEnlist() []byte {
	c.backlog.mu.Lock()
	defer c.backlog.mu.Unlock()
	if c.offset == c.chunk.end() && c.chunk.next != nil {
		c.chunk = c.chunk.next
	}
	data := c.chunk.data[c.offset-c.chunk.start:]
	if c.offset += int64(len(data)); len(data) == 0 {
		c.backlog.waiting = append(c.backlog.waiting, c)
	}
	return data
}
