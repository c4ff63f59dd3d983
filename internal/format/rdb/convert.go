package rdb

import (
	"strconv"

	"warmfront/internal/format/listpack"
)

// In returns the layout in which version v holds a value that is laid out as t.
// The error wraps ErrNoLayout if there is none.
func (t Type) In(v Version) (Type, error) {
	switch {
	case v.Holds(t):
		return t, nil
	case t.HasFieldTTLs() && v.Holds(TypeValkeyHash):
		return TypeValkeyHash, nil
	case t.HasFieldTTLs() && v.Holds(TypeHashMetadata):
		return TypeHashMetadata, nil
	case t == TypeHashListpack:
		return TypeHash, nil
	case t == TypeZSetListpack:
		return TypeZSet2, nil
	case t == TypeSetListpack:
		return TypeSet, nil
	case t == TypeListQuicklist2:
		return TypeList, nil
	case t == TypeStreamListpacks3 && v.Holds(TypeStreamListpacks2):
		return TypeStreamListpacks2, nil
	case t == TypeStreamListpacks2 || t == TypeStreamListpacks3:
		return TypeStreamListpacks, nil
	}
	return t, noLayout(t, v)
}

// Convert reads a value from d and appends it in another layout, which from.In has chosen.
// A fault is left in d. Only a stream loses anything, and only what the older server does
// not track: when a consumer last got an entry and, before Version70, the counters behind lag.
func (e *Encoder) Convert(d *Decoder, from, to Type) {
	switch to {
	case TypeHash:
		e.unpack(d, 2)
	case TypeSet:
		e.unpack(d, 1)
	case TypeZSet2:
		e.convertZSet(d)
	case TypeList:
		e.convertList(d)
	case TypeStreamListpacks, TypeStreamListpacks2:
		e.convertStream(d, from, to)
	case TypeHashMetadata:
		e.redisHash(readTimedFields(d, from))
	case TypeValkeyHash:
		e.valkeyHash(readTimedFields(d, from))
	default:
		d.Fail(ErrNoLayout)
	}
}

// readListpack borrows the elements of a listpack that holds groups of that many.
func readListpack(d *Decoder, group int) []listpack.Element {
	pack := d.Borrow()
	if d.Fail(listpack.Validate(pack)); d.err != nil {
		return nil
	}
	elements := make([]listpack.Element, listpack.Len(pack))
	for i, at := 0, listpack.First; i < len(elements); i++ {
		elements[i], at = listpack.Read(pack, at)
	}
	if len(elements)%group != 0 {
		d.Corrupt("a listpack ends within a group of elements")
		return nil
	}
	return elements
}

func (e *Encoder) element(element listpack.Element) {
	if element.IsInt {
		e.Int(element.Int)
	} else {
		e.String(element.Str)
	}
}

// unpack turns a listpack into a count of its groups, and then each element.
func (e *Encoder) unpack(d *Decoder, group int) {
	elements := readListpack(d, group)
	e.Count(len(elements) / group)
	for _, element := range elements {
		e.element(element)
	}
}

func (e *Encoder) convertZSet(d *Decoder) {
	elements := readListpack(d, 2)
	e.Count(len(elements) / 2)
	for ; len(elements) > 0; elements = elements[2:] {
		score, err := strconv.ParseFloat(string(elements[1].Text(nil)), 64)
		d.Fail(err)
		e.element(elements[0])
		e.Double(score)
	}
}

func (e *Encoder) convertList(d *Decoder) {
	items, count := Encoder{Uncompressed: e.Uncompressed}, 0
	for left := d.Count(); left > 0 && d.err == nil; left-- {
		if d.Length() == QuicklistPlain {
			items.String(d.Borrow())
			count++
			continue
		}
		for _, element := range readListpack(d, 1) {
			items.element(element)
			count++
		}
	}
	e.Count(count)
	e.Raw(items.Buf)
}

// convertStream drops what each later layout has added to the one before.
func (e *Encoder) convertStream(d *Decoder, from, to Type) {
	const (
		rawID, millis = 16, 8
		idNumbers     = 2
		lagNumbers    = 2*idNumbers + 1 // the first ID, the largest deleted one, and the entries added
	)
	each := func(copyOne func()) {
		count := d.Count()
		for e.Count(count); count > 0 && d.err == nil; count-- {
			copyOne()
		}
	}
	numbers := func(count int, keep bool) {
		for range count {
			if n := d.Length(); keep {
				e.Length(n)
			}
		}
	}
	keepsLag := to != TypeStreamListpacks
	each(func() { // a node: its base ID and its entries
		e.String(d.Borrow())
		e.String(d.Borrow())
	})
	numbers(1+idNumbers, true) // the length and the last ID
	numbers(lagNumbers, keepsLag)
	each(func() { // a group: its name, last ID and entries read
		e.String(d.Borrow())
		numbers(idNumbers, true)
		numbers(1, keepsLag)
		each(func() { // a delivery: its ID, time and count
			e.Raw(d.Raw(rawID + millis))
			numbers(1, true)
		})
		each(func() { // a consumer: its name, times and deliveries
			e.String(d.Borrow())
			e.Millis(d.Millis())
			if from == TypeStreamListpacks3 {
				d.Millis()
			}
			each(func() { e.Raw(d.Raw(rawID)) })
		})
	})
}

// timedField is a field of a hash whose fields expire.
type timedField struct {
	name, value []byte
	expireAt    int64 // Unix milliseconds, or None
}

func readTimedFields(d *Decoder, layout Type) (fields []timedField) {
	earliest := int64(1)
	if layout == TypeHashMetadata || layout == TypeHashListpackEx {
		earliest = d.Millis()
	}
	if layout == TypeHashListpackEx || layout == TypeHashListpackExPreGA {
		for rest := readListpack(d, 3); len(rest) > 0; rest = rest[3:] {
			field := timedField{rest[0].AppendText(nil), rest[1].AppendText(nil), None}
			if !rest[2].IsInt {
				d.Corrupt("a field's deadline is not a number")
			} else if rest[2].Int != 0 {
				field.expireAt = rest[2].Int
			}
			fields = append(fields, field)
		}
		return fields
	}
	for left := d.Count(); left > 0 && d.err == nil; left-- {
		if layout == TypeValkeyHash {
			fields = append(fields, timedField{d.Bytes(), d.Bytes(), d.Millis()})
			continue
		}
		expireAt := int64(None)
		if distance := int64(d.Length()); distance != 0 {
			expireAt = earliest + distance - 1
		}
		fields = append(fields, timedField{d.Bytes(), d.Bytes(), expireAt})
	}
	return fields
}

// FieldTTL is when one field of a hash expires.
type FieldTTL struct {
	Field    []byte
	ExpireAt int64 // Unix milliseconds
}

// SplitFieldTTLs takes apart a payload whose layout HasFieldTTLs: into a payload of the hash
// without them, which any server from Version62 on takes, and the deadlines.
func SplitFieldTTLs(p Payload) (plain []byte, ttls []FieldTTL, err error) {
	d := NewDecoder(p.Value)
	fields := readTimedFields(d, p.Layout)
	var e Encoder
	e.Layout(TypeHash)
	e.Count(len(fields))
	for _, field := range fields {
		e.String(field.name)
		e.String(field.value)
		if field.expireAt != None {
			ttls = append(ttls, FieldTTL{field.name, field.expireAt})
		}
	}
	return SealDumpAs(e.Buf, Version62), ttls, d.Err()
}

// redisHash appends TypeHashMetadata, which counts each deadline from just before the earliest.
func (e *Encoder) redisHash(fields []timedField) {
	const latest = 1<<48 - 1 // Redis holds no later deadline; it is in the year 10889
	earliest := int64(latest + 1)
	for i := range fields {
		if field := &fields[i]; field.expireAt != None {
			field.expireAt = min(max(field.expireAt, 1), latest)
			earliest = min(earliest, field.expireAt)
		}
	}
	e.Millis(earliest)
	e.Count(len(fields))
	for _, field := range fields {
		if field.expireAt == None {
			e.Length(0)
		} else {
			e.Length(uint64(field.expireAt - earliest + 1))
		}
		e.String(field.name)
		e.String(field.value)
	}
}

func (e *Encoder) valkeyHash(fields []timedField) {
	e.Count(len(fields))
	for _, field := range fields {
		e.String(field.name)
		e.String(field.value)
		e.Millis(field.expireAt)
	}
}
