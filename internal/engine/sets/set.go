package sets

import (
	"iter"
	"unsafe"

	"warmfront/internal/engine/bucket"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/intset"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
)

// The forms of a set, which it only ever goes through in this order. All but the last are packed.
const (
	formIntset   keyspace.Form = iota // a few integers
	formBucket                        // a few strings
	formListpack                      // how a bucket is stored while Set.listpack holds
	formTable
)

// maxIntsetEntries keeps an intset well within the size of an entry, whatever the directive says.
const maxIntsetEntries = 1 << 27

// Set is a core.Value. A nil Set has no members.
type Set struct {
	form     keyspace.Form
	listpack bool // see encoding.go
	packed   []byte
	table    *dict.Dict
}

// Type returns keyspace.Set.
func (*Set) Type() keyspace.Type { return keyspace.Set }

// Len returns the number of members.
func (s *Set) Len() int {
	switch {
	case s == nil:
		return 0
	case s.form == formIntset:
		return intset.Len(s.packed)
	case s.form == formBucket:
		return bucket.Len(s.packed)
	}
	return s.table.Len()
}

// Size returns the bytes that a large set holds.
func (s *Set) Size() int { return int(unsafe.Sizeof(*s)) + s.table.Bytes() }

// Unpack makes the set a wrapper around an intset or a bucket.
func (s *Set) Unpack(form keyspace.Form, data []byte) {
	if len(data) == 0 {
		form, data = formIntset, intset.New(data)
	}
	*s = Set{form: min(form, formBucket), packed: data, listpack: form == formListpack}
}

// Packed returns the intset or bucket of a small set.
func (s *Set) Packed() (form keyspace.Form, data []byte, ok bool) {
	if s.form == formBucket && s.listpack {
		return formListpack, s.packed, true
	}
	return s.form, s.packed, s.form != formTable
}

// Clone returns a deep copy of a large set.
func (s *Set) Clone() core.Value {
	return &Set{form: formTable, table: s.table.Clone(), listpack: s.listpack}
}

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
	switch s.form {
	case formIntset:
		return listpack.Int(intset.At(s.packed, index))
	case formBucket:
		return listpack.Element{Str: bucket.At(s.packed, index)}
	default:
		return listpack.Element{Str: s.table.Key(index)}
	}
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
	var digits [listpack.MaxIntText]byte
	switch s.form {
	case formBucket:
		return bucket.Find(s.packed, member.Text(digits[:]))
	case formTable:
		return s.table.Find(member.Text(digits[:]))
	}
	if value, ok := asInteger(member); ok {
		if index, found := intset.Search(s.packed, value); found {
			return index
		}
	}
	return -1
}

// add inserts a member, and reports whether it is new.
func (s *Set) add(options *core.Options, member listpack.Element) bool {
	if s.form == formIntset {
		value, isInteger := asInteger(member)
		if isInteger {
			index, found := intset.Search(s.packed, value)
			if found {
				return false
			}
			if s.Len() < intsetLimit(options) {
				s.packed = intset.Insert(s.packed, index, value)
				return true
			}
		}
		s.leaveIntset(!isInteger && s.integersFitListpack(options))
	}
	var digits [listpack.MaxIntText]byte
	text := member.Text(digits[:])
	added := s.addText(text)
	s.listpack = s.listpack && (!added || fitsListpack(options, s.Len(), len(text)))
	return added
}

func intsetLimit(options *core.Options) int {
	return min(options.SetMaxIntsetEntries, maxIntsetEntries)
}

// addText is add for a set that is not an intset.
func (s *Set) addText(member []byte) bool {
	if s.form == formBucket {
		if bucket.Find(s.packed, member) >= 0 {
			return false
		}
		if bucket.Fits(s.packed, member) {
			s.packed = bucket.Add(s.packed, member)
			return true
		}
		s.leaveBucket()
	}
	_, added := s.table.Add(member, nil)
	return added
}

func (s *Set) leaveIntset(asListpack bool) {
	// The bucket starts in the spare room after the integers, which are still to be read.
	integers := s.packed
	s.form, s.packed, s.listpack = formBucket, bucket.New(integers[len(integers):]), asListpack
	var digits [listpack.MaxIntText]byte
	for i := range intset.Len(integers) {
		s.addText(listpack.Int(intset.At(integers, i)).Text(digits[:]))
	}
}

func (s *Set) leaveBucket() {
	table := dict.New()
	for member := range s.Members() {
		table.Add(member.Str, nil)
	}
	*s = Set{form: formTable, table: table, listpack: s.listpack}
}

func (s *Set) remove(member listpack.Element) bool {
	index := s.find(member)
	if index >= 0 {
		s.removeAt(index)
	}
	return index >= 0
}

func (s *Set) removeAt(index int) {
	switch s.form {
	case formIntset:
		s.packed = intset.Delete(s.packed, index)
	case formBucket:
		s.packed = bucket.Delete(s.packed, index)
	default:
		s.table.DeleteAt(index)
	}
}
