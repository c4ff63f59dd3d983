package collection

import (
	"iter"
	"unsafe"

	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
)

// Pairs is the names and values of a hash or sorted set: alternating in Pack
// while they are few and short, and in Table from then on.
type Pairs struct {
	Pack  []byte
	Table *dict.Dict
}

// Unpack makes the pairs a wrapper around a listpack, as core.Value describes.
func (p *Pairs) Unpack(_ keyspace.Form, data []byte) {
	if len(data) == 0 {
		data = listpack.New(data)
	}
	*p = Pairs{Pack: data}
}

// Packed returns the listpack, unless the pairs are in a table.
func (p *Pairs) Packed() (form keyspace.Form, data []byte, ok bool) {
	return 0, p.Pack, p.Table == nil
}

// Size returns the bytes that pairs in a table hold.
func (p *Pairs) Size() int { return int(unsafe.Sizeof(*p)) + p.Table.Bytes() }

// Count returns the number of pairs. A nil Pairs has none.
func (p *Pairs) Count() int {
	switch {
	case p == nil:
		return 0
	case p.Table != nil:
		return p.Table.Len()
	}
	return listpack.Len(p.Pack) / 2
}

// Value returns the value stored under a name.
func (p *Pairs) Value(name []byte) (value listpack.Element, found bool) {
	if p.Table != nil {
		index := p.Table.Find(name)
		if index >= 0 {
			_, value.Str = p.Table.At(index)
		}
		return value, index >= 0
	}
	pos := listpack.Find(p.Pack, name, 2)
	if pos >= 0 {
		value, _ = listpack.Read(p.Pack, listpack.Next(p.Pack, pos))
	}
	return value, pos >= 0
}

// DeletePacked removes a name and its value from Pack, and reports whether it was there.
func (p *Pairs) DeletePacked(name []byte) bool {
	pos := listpack.Find(p.Pack, name, 2)
	if pos >= 0 {
		p.Pack = listpack.Delete(p.Pack, pos, 2)
	}
	return pos >= 0
}

// ReadPair returns the name and value at a position in Pack, and the position after them.
func (p *Pairs) ReadPair(pos int) (name, value listpack.Element, next int) {
	name, next = listpack.Read(p.Pack, pos)
	value, next = listpack.Read(p.Pack, next)
	return name, value, next
}

// Stored yields every name and value in the order of storage.
func (p *Pairs) Stored() iter.Seq2[listpack.Element, listpack.Element] {
	return func(yield func(name, value listpack.Element) bool) { p.each(yield) }
}

func (p *Pairs) each(yield func(name, value listpack.Element) bool) {
	if p.Table != nil {
		for i := range p.Table.Len() {
			if !yield(p.tablePair(i)) {
				return
			}
		}
		return
	}
	for pos := listpack.First; pos < listpack.End(p.Pack); {
		name, value, next := p.ReadPair(pos)
		if pos = next; !yield(name, value) {
			return
		}
	}
}

func (p *Pairs) tablePair(index int) (name, value listpack.Element) {
	name.Str, value.Str = p.Table.At(index)
	return name, value
}

// Index returns the place of a name in storage, or -1. A nil Pairs has no names.
func (p *Pairs) Index(name []byte) int {
	switch {
	case p == nil:
		return -1
	case p.Table != nil:
		return p.Table.Find(name)
	}
	index := -1
	for pos, found := listpack.First, listpack.Find(p.Pack, name, 2); pos <= found; pos = listpack.Skip(p.Pack, pos, 2) {
		index++
	}
	return index
}

// At returns a pair by its place in storage. A listpack is walked.
func (p *Pairs) At(index int) (name, value listpack.Element) {
	if p.Table != nil {
		return p.tablePair(index)
	}
	name, value, _ = p.ReadPair(listpack.Seek(p.Pack, 2*index))
	return name, value
}

// indexed returns a function like At that takes constant time.
func (p *Pairs) indexed() func(index int) (name, value listpack.Element) {
	if p.Table != nil {
		return p.tablePair
	}
	positions := make([]int, 0, p.Count())
	for pos := listpack.First; pos < listpack.End(p.Pack); pos = listpack.Skip(p.Pack, pos, 2) {
		positions = append(positions, pos)
	}
	return func(index int) (name, value listpack.Element) {
		name, value, _ = p.ReadPair(positions[index])
		return name, value
	}
}
