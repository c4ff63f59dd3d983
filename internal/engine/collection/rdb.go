package collection

import (
	"iter"

	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
)

// Strings yields the elements of a value in an RDB file. Each lives until the
// next. A fault ends the sequence, and is left in the decoder.
type Strings = iter.Seq[[]byte]

// Counted reads a count, and then width strings for each that it counts.
func Counted(d *rdb.Decoder, width int) Strings {
	return func(yield func([]byte) bool) {
		for range d.Count() {
			for range width {
				if text := d.Borrow(); d.Err() != nil || !yield(text) {
					return
				}
			}
		}
	}
}

// Listpack reads a string that holds a listpack.
func Listpack(d *rdb.Decoder) Strings {
	return func(yield func([]byte) bool) {
		pack := d.Borrow()
		d.Fail(listpack.Validate(pack))
		var scratch [listpack.MaxIntText]byte
		for pos := listpack.First; d.Err() == nil && pos < listpack.End(pack); {
			element, next := listpack.Read(pack, pos)
			if pos = next; !yield(element.Text(scratch[:])) {
				return
			}
		}
	}
}

// Legacy reads a string in a format that Redis no longer writes. split is rdb.Ziplist or rdb.Zipmap.
func Legacy(d *rdb.Decoder, split func(packed []byte) ([][]byte, error)) Strings {
	return func(yield func([]byte) bool) {
		texts, err := split(d.Borrow())
		d.Fail(err)
		for _, text := range texts {
			if d.Err() != nil || !yield(text) {
				return
			}
		}
	}
}

// InPairs yields strings two at a time. An odd number of them is a fault.
func InPairs(d *rdb.Decoder, texts Strings) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		var name []byte
		named := false
		for text := range texts {
			if named = !named; named {
				name = append(name[:0], text...)
			} else if !yield(name, text) {
				return
			}
		}
		if named {
			d.Corrupt("the last element lacks its other half")
		}
	}
}
