package zsets

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/ranktree"
	"warmfront/internal/format/listpack"
)

// A table's value is the eight bytes of a score, and an item's ID is the number of its entry.

func tableScore(value []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(value)) }

func setTableScore(value []byte, score float64) {
	binary.LittleEndian.PutUint64(value, math.Float64bits(score))
}

// addScore is Dict.Add for a member and its score.
func addScore(table *dict.Dict, member listpack.Element, score float64) (index int, added bool) {
	var digits [listpack.MaxIntText]byte
	var value [8]byte
	setTableScore(value[:], score)
	return table.Add(member.Text(digits[:]), value[:])
}

func (z *ZSet) memberOf(item ranktree.Item) []byte { return z.Table.Key(int(item.ID)) }

func (z *ZSet) findLarge(member []byte) place {
	index := z.Table.Find(member)
	if index < 0 {
		return place{}
	}
	_, value := z.Table.At(index)
	return place{at: index, found: true, score: tableScore(value)}
}

// rankLarge returns the rank that a member with this score has or would have.
func (z *ZSet) rankLarge(member []byte, score float64) int {
	return z.order.Search(func(item ranktree.Item) bool {
		return item.Score < score || item.Score == score && string(z.memberOf(item)) < string(member)
	})
}

func (z *ZSet) putLarge(member []byte, score float64, old place) {
	index := old.at
	if old.found {
		z.order.Delete(z.rankLarge(member, old.score))
		_, value := z.Table.At(index)
		setTableScore(value, score)
	} else {
		index, _ = addScore(z.Table, listpack.Element{Str: member}, score)
	}
	z.order.Insert(z.rankLarge(member, score), ranktree.Item{Score: score, ID: uint32(index)})
}

// removeLarge deletes one member. The table gives its number to the last entry, so that item is relabelled.
func (z *ZSet) removeLarge(rank int) {
	id, last := z.order.At(rank).ID, z.Table.Len()-1
	z.order.Delete(rank)
	if int(id) != last {
		member, value := z.Table.At(last)
		score := tableScore(value)
		z.order.Set(z.rankLarge(member, score), ranktree.Item{Score: score, ID: id})
	}
	z.Table.DeleteAt(int(id))
}

// expand moves a packed sorted set into a table and a tree.
func (z *ZSet) expand() {
	table := dict.New()
	for member, score := range z.From(0, false) {
		addScore(table, member, score)
	}
	*z = *fromTable(table)
}

// fromTable returns the large sorted set of a table's members and scores.
func fromTable(table *dict.Dict) *ZSet {
	z := &ZSet{Pairs: collection.Pairs{Table: table}}
	items := make([]ranktree.Item, table.Len())
	for i := range items {
		_, value := table.At(i)
		items[i] = ranktree.Item{Score: tableScore(value), ID: uint32(i)}
	}
	slices.SortFunc(items, func(a, b ranktree.Item) int {
		if a.Score != b.Score {
			return cmp.Compare(a.Score, b.Score)
		}
		return bytes.Compare(z.memberOf(a), z.memberOf(b))
	})
	for rank, item := range items {
		z.order.Insert(rank, item)
	}
	return z
}

// compacted returns a large sorted set in packed form if it fits that, and as it is otherwise.
func (z *ZSet) compacted(options *core.Options) *ZSet {
	if z.Size() > listpack.MaxBytes {
		return z
	}
	for member := range z.Stored() {
		if !fitsPacked(options, z.Len(), len(member.Str)) {
			return z
		}
	}
	var scratch [maxScoreText]byte
	pack := listpack.New(nil)
	for member, score := range z.From(0, false) {
		pack = listpack.Append(pack, listpack.Of(member.Str), packScore(scratch[:], score))
	}
	return &ZSet{Pairs: collection.Pairs{Pack: pack}}
}
