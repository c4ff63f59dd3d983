package sets

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/intset"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
)

// Layout returns the RDB layout that Encode writes.
func (s *Set) Layout(rdb.Family) rdb.Type {
	if s.form == formIntset {
		return rdb.TypeSetIntset
	}
	return rdb.TypeSet
}

// Encode writes the intset as it is, or each member.
func (s *Set) Encode(enc *rdb.Encoder) {
	if s.form == formIntset {
		enc.String(s.packed)
		return
	}
	enc.Count(s.Len())
	for member := range s.Members() {
		enc.String(member.Str)
	}
}

func decode(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	if layout == rdb.TypeSetIntset {
		return decodeIntset(d, options)
	}
	members := collection.Counted(d, 1)
	if layout == rdb.TypeSetListpack {
		members = collection.Listpack(d)
	}
	set := &Set{packed: intset.New(nil)}
	for member := range members {
		if !set.add(options, listpack.Element{Str: member}) {
			d.Corrupt("a set repeats a member")
		}
	}
	return set
}

func decodeIntset(d *rdb.Decoder, options *core.Options) core.Value {
	set := &Set{packed: d.Bytes()}
	if d.Fail(intset.Validate(set.packed)); d.Err() != nil {
		return nil
	}
	if set.Len() > intsetLimit(options) {
		set.leaveIntset(false)
	}
	return set
}
