package sets

import (
	"iter"
	"unsafe"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/intset"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/listpack"
)

// maxIntsetEntries keeps an intset well within the size of an entry, whatever the directive says.
const maxIntsetEntries = 1 << 27

// Set is a core.Value: an intset while its members are a few integers, and a
// table from then on. A nil Set has no members.
type Set struct {
	integers []byte
	table    *dict.Dict
}

// Type returns keyspace.Set.
func (*Set) Type() keyspace.Type { return keyspace.Set }

// Encoding returns "intset" or "hashtable".
func (s *Set) Encoding() string {
	if s.table == nil {
		return "intset"
	}
	return "hashtable"
}

// Len returns the number of members.
func (s *Set) Len() int {
	switch {
	case s == nil:
		return 0
	case s.table != nil:
		return s.table.Len()
	}
	return intset.Len(s.integers)
}

// Size returns the bytes that a large set holds.
func (s *Set) Size() int { return int(unsafe.Sizeof(*s)) + s.table.Bytes() }

// Unpack makes the set a wrapper around an intset.
func (s *Set) Unpack(_ keyspace.Form, data []byte) {
	if len(data) == 0 {
		data = intset.New(data)
	}
	*s = Set{integers: data}
}

// Packed returns the intset, unless the set is a table.
func (s *Set) Packed() (form keyspace.Form, data []byte, ok bool) {
	return 0, s.integers, s.table == nil
}

// Clone returns a deep copy of a large set.
func (s *Set) Clone() core.Value { return &Set{table: s.table.Clone()} }

// Members yields the members in the order of storage.
func (s *Set) Members() iter.Seq[listpack.Element] {
	return func(yield func(listpack.Element) bool) {
		for i := range s.Len() {
			if !yield(s.at(i)) {
				return
			}
		}
	}
}

// Has reports whether member is in the set.
func (s *Set) Has(member listpack.Element) bool { return s != nil && s.find(member) >= 0 }

// Remove deletes a member, and reports whether it was there.
func (s *Set) Remove(member []byte) bool { return s.remove(listpack.Element{Str: member}) }

func (s *Set) at(index int) listpack.Element {
	if s.table != nil {
		return listpack.Element{Str: s.table.Key(index)}
	}
	return listpack.Int(intset.At(s.integers, index))
}

// asInteger returns the integer that a member is or spells.
func asInteger(member listpack.Element) (int64, bool) {
	if !member.IsInt {
		member = listpack.Of(member.Str)
	}
	return member.Int, member.IsInt
}

// find returns a member's index, or -1.
func (s *Set) find(member listpack.Element) int {
	if s.table != nil {
		var digits [listpack.MaxIntText]byte
		return s.table.Find(member.Text(digits[:]))
	}
	if value, ok := asInteger(member); ok {
		if index, found := intset.Search(s.integers, value); found {
			return index
		}
	}
	return -1
}

// add inserts a member, and reports whether it is new.
func (s *Set) add(options *core.Options, member listpack.Element) bool {
	if s.table == nil {
		if value, ok := asInteger(member); ok {
			index, found := intset.Search(s.integers, value)
			if found {
				return false
			}
			if s.Len() < min(options.SetMaxIntsetEntries, maxIntsetEntries) {
				s.integers = intset.Insert(s.integers, index, value)
				return true
			}
		}
		s.expand()
	}
	var digits [listpack.MaxIntText]byte
	_, added := s.table.Add(member.Text(digits[:]), nil)
	return added
}

func (s *Set) remove(member listpack.Element) bool {
	index := s.find(member)
	if index >= 0 {
		s.removeAt(index)
	}
	return index >= 0
}

func (s *Set) removeAt(index int) {
	if s.table != nil {
		s.table.DeleteAt(index)
	} else {
		s.integers = intset.Delete(s.integers, index)
	}
}

// expand moves an intset into a table, for good.
func (s *Set) expand() {
	var digits [listpack.MaxIntText]byte
	table := dict.New()
	for member := range s.Members() {
		table.Add(member.Text(digits[:]), nil)
	}
	*s = Set{table: table}
}
