package hashes

// The layouts of a hash whose fields expire. Times are Unix milliseconds; a time is eight
// bytes unless it is written as a length or in a listpack.
//
//	TypeHashMetadata         the soonest time; count × (length: 0, or time − soonest + 1; field; value)
//	TypeHashMetadataPreGA    count × (length: 0 or time; field; value)
//	TypeHashListpackEx       the soonest time; a listpack of (field, value, 0 or time)
//	TypeHashListpackExPreGA  that listpack alone
//	TypeValkeyHash           count × (field; value; time or −1)
//
// Expired fields are written and read like any other, and left to the sweep.

import (
	"cmp"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/schedule"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
)

const (
	valkeyNoDeadline = -1
	badDeadline      = "a hash field's expiry time is out of range"
)

// Layout returns the RDB layout that Encode writes.
func (h *Hash) Layout(family rdb.Family) rdb.Type {
	switch {
	case h.timed() && family == rdb.Valkey:
		return rdb.TypeValkeyHash
	case h.timed():
		return rdb.TypeHashMetadata // Redis packs a small one as it loads it
	case h.Table == nil:
		return rdb.TypeHashListpack
	}
	return rdb.TypeHash
}

// Encode writes the listpack as it is, or each field and value with any deadline.
func (h *Hash) Encode(enc *rdb.Encoder) {
	layout, soonest := h.Layout(enc.Family), h.Soonest()
	switch layout {
	case rdb.TypeHashListpack:
		enc.String(h.Pack)
		return
	case rdb.TypeHashMetadata:
		enc.Millis(soonest)
	}
	enc.Count(h.Len())
	var digits [listpack.MaxIntText]byte
	index := 0
	for field, value := range h.Stored() {
		deadline := h.deadlineAt(index)
		if index++; layout == rdb.TypeHashMetadata {
			enc.Length(offsetFrom(soonest, deadline))
		}
		enc.String(field.Text(digits[:]))
		enc.String(value.Text(digits[:]))
		if layout == rdb.TypeValkeyHash {
			enc.Millis(cmp.Or(deadline, valkeyNoDeadline))
		}
	}
}

func offsetFrom(soonest, deadline int64) uint64 {
	if deadline == core.NoDeadline {
		return 0
	}
	return uint64(deadline - soonest + 1)
}

func layouts() []rdb.Type {
	return []rdb.Type{
		rdb.TypeHash, rdb.TypeHashZipmap, rdb.TypeHashZiplist, rdb.TypeHashListpack,
		rdb.TypeHashMetadata, rdb.TypeHashMetadataPreGA, rdb.TypeHashListpackEx, rdb.TypeHashListpackExPreGA, rdb.TypeValkeyHash,
	}
}

// builder fills a hash from a decoder.
type builder struct {
	hash    *Hash
	d       *rdb.Decoder
	options *core.Options
}

func decode(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	b := builder{&Hash{}, d, options}
	b.hash.Unpack(0, nil)
	switch layout {
	case rdb.TypeHashListpack:
		b.readPairs(collection.Listpack(d))
	case rdb.TypeHashZiplist:
		b.readPairs(collection.Legacy(d, rdb.Ziplist))
	case rdb.TypeHashZipmap:
		b.readPairs(collection.Legacy(d, rdb.Zipmap))
	case rdb.TypeHashMetadata:
		b.readMetadata(b.readSoonest() - 1)
	case rdb.TypeHashMetadataPreGA:
		b.readMetadata(0)
	case rdb.TypeHashListpackEx:
		b.readSoonest()
		b.readTriples()
	case rdb.TypeHashListpackExPreGA:
		b.readTriples()
	case rdb.TypeValkeyHash:
		b.readValkey()
	default:
		b.readPairs(collection.Counted(d, 2))
	}
	return b.hash
}

// add appends a field, unless the decoder has failed.
func (b builder) add(field, value []byte) {
	if b.d.Err() == nil && !b.hash.put(b.options, field, value) {
		b.d.Corrupt("a hash repeats a field")
	}
}

// timeLast gives a deadline to the field added last.
func (b builder) timeLast(deadline int64) {
	if b.d.Err() == nil {
		b.hash.setDeadline(b.hash.Len()-1, deadline)
	}
}

func (b builder) readPairs(texts collection.Strings) {
	for field, value := range collection.InPairs(b.d, texts) {
		b.add(field, value)
	}
}

// readSoonest reads the time that opens Redis's layouts. One past the latest stands for none.
func (b builder) readSoonest() int64 {
	soonest := b.d.Millis()
	if soonest < 0 || soonest > schedule.Latest+1 {
		b.d.Corrupt(badDeadline)
	}
	return soonest
}

// readMetadata reads fields whose deadlines are counted from base.
func (b builder) readMetadata(base int64) {
	var field []byte
	for left := b.d.Count(); left > 0 && b.d.Err() == nil; left-- {
		offset := b.d.Length()
		if offset > uint64(schedule.Latest-base) {
			b.d.Corrupt(badDeadline)
		}
		field = b.d.Append(field[:0])
		if b.add(field, b.d.Borrow()); offset != 0 {
			b.timeLast(base + int64(offset))
		}
	}
}

func (b builder) readTriples() {
	const width = 3
	var field []byte
	read := 0
	for text := range collection.Listpack(b.d) {
		switch read++; read % width {
		case 1:
			field = append(field[:0], text...)
		case 2:
			b.add(field, text)
		default:
			if deadline, ok := num.ParseInt(text); !ok || deadline < 0 || deadline > schedule.Latest {
				b.d.Corrupt(badDeadline)
			} else if deadline != 0 {
				b.timeLast(deadline)
			}
		}
	}
	if read%width != 0 {
		b.d.Corrupt("a hash field lacks its value or its expiry time")
	}
}

func (b builder) readValkey() {
	var field []byte
	for left := b.d.Count(); left > 0 && b.d.Err() == nil; left-- {
		field = b.d.Append(field[:0])
		b.add(field, b.d.Borrow())
		if deadline := b.d.Millis(); deadline < valkeyNoDeadline {
			b.d.Corrupt(badDeadline)
		} else if deadline != valkeyNoDeadline {
			b.timeLast(deadline)
		}
	}
}
