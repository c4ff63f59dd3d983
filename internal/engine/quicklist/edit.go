package quicklist

import (
	"bytes"
	"slices"

	"warmfront/internal/format/listpack"
)

// Limit bounds a chunk, as the list-max-listpack-size directive does: a
// positive number counts elements, and -1 to -5 stand for 4 to 64 KB. An
// element too large for the limit gets a chunk to itself.
type Limit int

const (
	smallestChunkBytes = 4 << 10
	largestSizeStep    = 5
	// countedChunkBytes also bounds the chunks of a limit that counts elements.
	countedChunkBytes = 8 << 10
	// minTrimBytes is the capacity under which a chunk keeps its spare room.
	minTrimBytes = 4 << 10
)

func (limit Limit) bytes() int {
	if limit >= 0 {
		return countedChunkBytes
	}
	return smallestChunkBytes << (-max(limit, -largestSizeStep) - 1)
}

// AllowsTwice reports whether a chunk is at most half full, in the measure that the limit names.
func (limit Limit) AllowsTwice(size, count int) bool {
	if limit < 0 {
		return 2*size <= limit.bytes()
	}
	return 2*count <= int(limit)
}

// Allows reports whether a chunk of so many bytes and elements is within the limit.
func (limit Limit) Allows(size, count int) bool {
	return size <= limit.bytes() && (limit < 0 || count <= int(limit))
}

// Insert adds an element so that it has this index, from 0 to Len.
func (l *List) Insert(index int, element listpack.Element, limit Limit) {
	i, within := 0, 0
	if l.count > 0 {
		i, within = l.locate(index)
	}
	size := element.Size()
	if !l.hasRoom(i, size, limit) {
		i, within = l.makeRoom(i, within, size, limit)
	}
	pack := l.Chunk(i)
	if need := len(pack) + size; need > cap(pack) {
		pack = append(slices.Grow([]byte(nil), max(need, min(2*len(pack), limit.bytes()))), pack...)
	}
	l.ring.set(i, listpack.Insert(pack, listpack.Seek(pack, within), element))
	l.count++
}

func (l *List) hasRoom(i, size int, limit Limit) bool {
	return i >= 0 && i < l.ring.used && limit.Allows(len(l.Chunk(i))+size, l.ring.at(i).count+1)
}

// makeRoom turns a place in a full chunk into a boundary between chunks, and
// returns the same place in a neighbour with room or in a new chunk.
func (l *List) makeRoom(i, within, size int, limit Limit) (chunk, place int) {
	if within > 0 {
		if pack, after := l.Chunk(i), l.ring.at(i).count-within; after > 0 {
			pos := listpack.Seek(pack, within)
			l.ring.insert(i+1, listpack.AppendEntries(listpack.New(nil), pack[pos:listpack.End(pack)], after))
			l.shrinkTo(i, listpack.Splice(pack, pos, listpack.End(pack), after))
		}
		i++
	}
	if l.hasRoom(i-1, size, limit) {
		return i - 1, l.ring.at(i - 1).count
	}
	if !l.hasRoom(i, size, limit) {
		l.ring.insert(i, listpack.New(make([]byte, 0, listpack.EmptySize+size)))
	}
	return i, 0
}

// Delete removes count elements starting at index. They must exist.
func (l *List) Delete(index, count int) {
	if count == 0 {
		return
	}
	i, within := l.locate(index)
	l.count -= count
	if within > 0 {
		part := min(count, l.ring.at(i).count-within)
		l.deleteWithin(i, within, part)
		i, count = i+1, count-part
	}
	end := i
	for ; count > 0 && count >= l.ring.at(end).count; end++ {
		count -= l.ring.at(end).count
	}
	l.ring.remove(i, end)
	if count > 0 {
		l.deleteWithin(i, 0, count)
	}
}

func (l *List) deleteWithin(i, within, count int) {
	pack := l.Chunk(i)
	l.shrinkTo(i, listpack.Delete(pack, listpack.Seek(pack, within), count))
}

// shrinkTo stores a chunk that lost elements, and gives back its room once most is unused.
func (l *List) shrinkTo(i int, pack []byte) {
	if cap(pack) > minTrimBytes && len(pack) < cap(pack)/4 {
		pack = bytes.Clone(pack)
	}
	l.ring.set(i, pack)
}

// Remove deletes up to most elements equal to target, starting from the head
// or from the tail, and returns how many it deleted.
func (l *List) Remove(target listpack.Element, most int, fromTail bool, limit Limit) int {
	removed, visited := 0, 0
	for ; visited < l.ring.used && removed < most; visited++ {
		i := visited
		if fromTail {
			i = l.ring.used - 1 - visited
		}
		pack := removeMatches(l.Chunk(i), target, most-removed, fromTail)
		if gone := l.ring.at(i).count - listpack.Len(pack); gone > 0 {
			removed += gone
			l.shrinkTo(i, pack)
		}
	}
	if removed == 0 {
		return 0
	}
	l.count -= removed
	if fromTail {
		l.merge(l.ring.used-visited, l.ring.used, limit)
	} else {
		l.merge(0, visited, limit)
	}
	return removed
}

func removeMatches(pack []byte, target listpack.Element, most int, fromTail bool) []byte {
	pos := listpack.First
	if fromTail {
		pos = listpack.End(pack)
	}
	for most > 0 && (fromTail && pos > listpack.First || !fromTail && pos < listpack.End(pack)) {
		if fromTail {
			pos = listpack.Prev(pack, pos)
		}
		if element, next := listpack.Read(pack, pos); element.Equal(target) {
			pack, most = listpack.Splice(pack, pos, next, 1), most-1
		} else if !fromTail {
			pos = next
		}
	}
	return pack
}

// merge drops the empty chunks from start to end, and joins neighbours that fit in one.
func (l *List) merge(start, end int, limit Limit) {
	kept := start
	for i := start; i < end; i++ {
		next := *l.ring.at(i)
		if next.count == 0 {
			continue
		}
		entries := next.pack[listpack.First:listpack.End(next.pack)]
		if kept > start && limit.Allows(len(l.Chunk(kept-1))+len(entries), l.ring.at(kept-1).count+next.count) {
			l.ring.set(kept-1, listpack.AppendEntries(l.Chunk(kept-1), entries, next.count))
			continue
		}
		*l.ring.at(i), *l.ring.at(kept) = *l.ring.at(kept), next
		kept++
	}
	l.ring.remove(kept, end)
}
