// Package sorting implements SORT and SORT_RO. Its handlers run on the goroutine
// that holds the engine, and keep nothing between calls. Elements and looked-up
// values are borrowed from the keyspace, which does not change until STORE.
package sorting

import (
	"bytes"
	"cmp"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/lists"
	"warmfront/internal/engine/sets"
	"warmfront/internal/engine/zsets"
)

// Register adds SORT to an engine that has lists, hashes, sets and sorted sets.
func Register(r *core.Registry) {
	r.Handle(command.Sort, run)
	r.Handle(command.SortRO, run)
}

// item is an element with what it is sorted by.
type item struct {
	element []byte
	weight  []byte // nil if its key is missing
	number  float64
}

func run(c *core.Call) error {
	r, err := parseRequest(c.Args[2:], c.Spec.ID == command.Sort)
	if err != nil {
		return err
	}
	var source core.Value
	if entry := c.Lookup(c.Args[1]); entry.Exists() {
		if kind := entry.Type(); kind != keyspace.List && kind != keyspace.Set && kind != keyspace.SortedSet {
			return core.ErrWrongType
		}
		source = c.View(entry)
	}
	items, err := r.arrange(c, source)
	if err != nil {
		return err
	}
	if r.store {
		return r.storeItems(c, items)
	}
	c.Out.Array(len(items) * len(r.gets))
	return r.output(c, items, func(value []byte) int64 {
		if value == nil {
			c.Out.Null()
		} else {
			c.Out.Bulk(value)
		}
		return 0
	})
}

// arrange returns the items to output, in order.
func (r *request) arrange(c *core.Call, source core.Value) ([]item, error) {
	if source == nil {
		return nil, nil
	}
	unordered := source.Type() == keyspace.Set
	if r.unsorted && unordered && (r.store || c.InScript()) {
		// What is stored must come out alike on a replica, whose set has another order.
		r.unsorted, r.alpha, r.by = false, true, itself()
	}
	first, count := r.limit.Within(source.Len())
	if r.unsorted {
		return collect(source, first, count, r.descending), nil
	}
	items := collect(source, 0, source.Len(), false)
	for i := range items {
		if !r.weigh(c, &items[i]) {
			return nil, core.Error("ERR One or more scores can't be converted into double")
		}
	}
	slices.SortStableFunc(items, func(a, b item) int {
		if r.descending {
			a, b = b, a
		}
		order := r.compareWeights(&a, &b)
		if order == 0 && (unordered || !r.alpha) {
			return bytes.Compare(a.element, b.element)
		}
		return order
	})
	return items[first : first+count], nil
}

// collect returns count elements after skipping some, from the far end of an ordered source if reverse is set.
func collect(source core.Value, skip, count int, reverse bool) []item {
	if count == 0 {
		return nil
	}
	items, start := make([]item, 0, count), skip
	add := func(element []byte) bool {
		items = append(items, item{element: element})
		return len(items) < count
	}
	if reverse {
		start = source.Len() - 1 - skip
	}
	switch source := source.(type) {
	case *lists.List:
		for element := range source.From(start, reverse) {
			if !add(textOf(element)) {
				break
			}
		}
	case *zsets.ZSet:
		for member := range source.From(start, reverse) {
			if !add(textOf(member)) {
				break
			}
		}
	case *sets.Set:
		for member := range source.Members() {
			if skip--; skip < 0 && !add(textOf(member)) {
				break
			}
		}
	}
	return items
}

// weigh fills in what an item is sorted by, and reports whether that is usable.
// Numbers are read as C reads them: after any space, up to a NUL, with nothing as 0.
func (r *request) weigh(c *core.Call, it *item) (ok bool) {
	const smallestNormal = 0x1p-1022
	it.weight = r.by.lookup(c, it.element)
	text, _, _ := bytes.Cut(it.weight, []byte{0})
	if r.alpha || len(text) == 0 {
		return true
	}
	if c.Level().LooseSortWeights() || c.Client().Replay { // the primary may be at another level
		it.number, ok = num.ParseLooseFloat(text)
		return ok && c.AdmitsBound(text)
	}
	it.number, ok = num.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
	return ok && c.AdmitsBound(text) && (it.number == 0 || c.Level().SubnormalSortWeights() || max(it.number, -it.number) >= smallestNormal)
}

func (r *request) compareWeights(a, b *item) int {
	switch {
	case !r.alpha:
		return cmp.Compare(a.number, b.number)
	case a.weight == nil && b.weight != nil:
		return -1
	case a.weight != nil && b.weight == nil:
		return 1
	}
	return bytes.Compare(a.weight, b.weight)
}

// output passes on each GET of each item. Patterns can multiply the data, so the
// size is bounded; emit returns the bytes it holds outside the reply.
func (r *request) output(c *core.Call, items []item, emit func(value []byte) (held int64)) error {
	for _, it := range items {
		for i := range r.gets {
			held := emit(r.gets[i].lookup(c, it.element))
			if err := c.CheckReply(held); err != nil && !r.onlyElements() {
				return err
			}
		}
	}
	return nil
}

func (r *request) storeItems(c *core.Call, items []item) error {
	const entryOverhead = 2
	var held int64
	list := core.Fresh[*lists.List](c)
	err := r.output(c, items, func(value []byte) int64 {
		list.Append(c.Options(), value)
		if !c.Client().Replay {
			held += int64(len(value)) + entryOverhead
		}
		return held
	})
	if err != nil {
		return err
	}
	c.Out.Int(int64(list.Len()))
	c.Store(r.target, list, core.ClassList, "sortstore")
	return nil
}
