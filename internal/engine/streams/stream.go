// Package streams implements the stream type and its consumer groups.
//
// Entries are packed into nodes (node.go), which a B+ tree (tree.go) orders by
// ID. Nodes fill by Redis's rules and hold its bytes, so approximate trimming
// removes the same entries and a snapshot copies nodes whole.
//
// The package runs on the engine's caller. A stream copies what it keeps of a
// command's arguments.
package streams

import (
	"iter"
	"slices"

	"warmfront/internal/format/listpack"
)

// What the parts of a stream cost in bytes, beyond their contents, with their slots in trees and maps.
const (
	streamOverhead   = 208
	nodeOverhead     = 136
	groupOverhead    = 224
	consumerOverhead = 176
	deliveryOverhead = 104
)

// stream is the value of a stream key.
type stream struct {
	nodes tree[*node]
	tail  *node // the last node; nil if there is none

	length     int64
	first      id    // of the first live entry; zero if there is none
	last       id    // the largest ever added, or set by XSETID
	maxDeleted id    // the largest that XDEL has removed
	added      int64 // entries ever added

	groups map[string]*group
	bytes  int // held by nodes and groups
}

// nodeLimits say when a node is full. Zero means no limit.
type nodeLimits struct{ bytes, entries int64 }

// add appends an entry, whose ID must be past every live one.
func (s *stream) add(at id, pairs [][]byte, limits nodeLimits) {
	if s.tail != nil && !s.tail.last.less(at) {
		s.dropDeletedEnd()
	}
	if s.tail == nil || s.tail.full(pairs, limits) {
		s.addNode(newNode(s.sealTail(), at, pairs))
	}
	before := cap(s.tail.pack)
	s.tail.append(at, pairs)
	s.bytes += cap(s.tail.pack) - before
	if s.length == 0 {
		s.first = at
	}
	s.length++
	s.added++
	s.last = at
}

func (n *node) full(pairs [][]byte, limits nodeLimits) bool {
	if limits.bytes == 0 || limits.bytes > listpack.MaxBytes {
		limits.bytes = listpack.MaxBytes
	}
	return int64(len(n.pack)+totalBytes(pairs)) >= limits.bytes || limits.entries > 0 && int64(n.live+n.deleted) >= limits.entries
}

func totalBytes(pairs [][]byte) (total int) {
	for _, text := range pairs {
		total += len(text)
	}
	return total
}

// largestReusedBuffer keeps one huge entry from sizing the nodes after it.
const largestReusedBuffer = 16 << 10

// sealTail moves the last node into storage that fits it, and returns its roomy buffer for the next.
func (s *stream) sealTail() []byte {
	if s.tail == nil || cap(s.tail.pack) > largestReusedBuffer {
		return nil
	}
	buffer := s.tail.pack
	s.tail.pack = slices.Clone(buffer)
	s.bytes += cap(s.tail.pack) - cap(buffer)
	return buffer
}

func (s *stream) addNode(n *node) {
	s.nodes.insert(n.base, n)
	s.tail = n
	s.bytes += nodeOverhead + cap(n.pack)
}

func (s *stream) removeNode(n *node) {
	s.nodes.remove(n.base)
	if n == s.tail {
		s.tail = s.nodes.floor(largestID())
	}
	s.bytes -= nodeOverhead + cap(n.pack)
	s.length -= int64(n.live)
}

// dropDeletedEnd erases the deleted entries after the last live one, so that their IDs can be used again.
func (s *stream) dropDeletedEnd() {
	for s.tail != nil && s.tail.live == 0 {
		s.removeNode(s.tail)
	}
	for n := s.tail; n != nil; n.deleted-- {
		e := n.entryBefore(listpack.End(n.pack))
		if n.last = e.id; !e.isDeleted() {
			return
		}
		n.pack = listpack.Delete(n.pack, e.start, e.storedElements())
	}
}

// ascending yields the live entries from low to high, inclusive. No node may be added or removed meanwhile.
func (s *stream) ascending(low, high id) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		start := low
		if n := s.nodes.floor(low); n != nil && !n.last.less(low) {
			start = n.base
		}
		for n := range s.nodes.from(start) {
			for at := n.head; at < listpack.End(n.pack); {
				e := n.entryAt(at)
				if high.less(e.id) || !e.isDeleted() && !e.id.less(low) && !yield(e) {
					return
				}
				at = e.end()
			}
		}
	}
}

// descending is ascending in reverse.
func (s *stream) descending(low, high id) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for n := s.nodes.floor(high); n != nil; n = s.nodeBefore(n) {
			for end := listpack.End(n.pack); end > n.head; {
				e := n.entryBefore(end)
				if e.id.less(low) || !e.isDeleted() && !high.less(e.id) && !yield(e) {
					return
				}
				end = e.start
			}
		}
	}
}

func (s *stream) nodeBefore(n *node) *node {
	if before, ok := n.base.previous(); ok {
		return s.nodes.floor(before)
	}
	return nil
}

// firstIn returns the first live entry from low to high.
func (s *stream) firstIn(low, high id) (entry, bool) {
	for e := range s.ascending(low, high) {
		return e, true
	}
	return entry{}, false
}

func (s *stream) find(at id) (entry, bool) { return s.firstIn(at, at) }

func (s *stream) lastEntry() (entry, bool) {
	for e := range s.descending(id{}, largestID()) {
		return e, true
	}
	return entry{}, false
}

func (s *stream) refreshFirst() {
	e, _ := s.firstIn(id{}, largestID())
	s.first = e.id
}

// remove deletes one entry and reports whether it was there.
func (s *stream) remove(at id) bool {
	e, found := s.find(at)
	if !found {
		return false
	}
	if e.node.live == 1 {
		s.removeNode(e.node)
	} else {
		e.markDeleted()
		s.length--
	}
	if s.maxDeleted.less(at) {
		s.maxDeleted = at
	}
	if at == s.first {
		s.refreshFirst()
	}
	return true
}
