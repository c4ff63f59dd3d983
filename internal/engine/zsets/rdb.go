package zsets

import (
	"math"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
)

const (
	faultRepeat = "a sorted set repeats a member"
	faultScore  = "a sorted set has a score that is not a number"
)

// Layout returns the RDB layout that Encode writes.
func (z *ZSet) Layout(rdb.Family) rdb.Type {
	if z.Table == nil {
		return rdb.TypeZSetListpack
	}
	return rdb.TypeZSet2
}

// Encode writes the listpack as it is, or each member and score from the
// highest down, which is the order that Redis loads fastest.
func (z *ZSet) Encode(enc *rdb.Encoder) {
	if z.Table == nil {
		enc.String(z.Pack)
		return
	}
	enc.Count(z.Len())
	for member, score := range z.From(z.Len()-1, true) {
		enc.String(member.Str)
		enc.Double(score)
	}
}

func decode(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	switch layout {
	case rdb.TypeZSetListpack:
		return decodePacked(d, collection.Listpack(d), options)
	case rdb.TypeZSetZiplist:
		return decodePacked(d, collection.Legacy(d, rdb.Ziplist), options)
	case rdb.TypeZSet:
		return decodeCounted(d, d.TextDouble, options)
	default:
		return decodeCounted(d, d.Double, options)
	}
}

// decodePacked inserts each member afresh, so it does not rely on the stored order.
func decodePacked(d *rdb.Decoder, texts collection.Strings, options *core.Options) *ZSet {
	z := &ZSet{}
	z.Unpack(0, nil)
	for member, text := range collection.InPairs(d, texts) {
		score, ok := num.ParseFloat(text)
		switch old := z.find(member); {
		case !ok:
			d.Corrupt(faultScore)
		case old.found:
			d.Corrupt(faultRepeat)
		default:
			z.put(options, member, score, old)
		}
	}
	return z
}

func decodeCounted(d *rdb.Decoder, readScore func() float64, options *core.Options) core.Value {
	var member []byte
	table := dict.New()
	for count := d.Count(); count > 0 && d.Err() == nil; count-- {
		member = d.Append(member[:0])
		if score := readScore(); math.IsNaN(score) {
			d.Corrupt(faultScore)
		} else if _, added := addScore(table, listpack.Element{Str: member}, score); !added {
			d.Corrupt(faultRepeat)
		}
	}
	if d.Err() != nil {
		return nil
	}
	return fromTable(table).compacted(options)
}
