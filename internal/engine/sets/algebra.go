package sets

import (
	"cmp"
	"iter"
	"slices"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// operation fills an empty result from sets, in which a missing key is nil. It may reorder them.
type operation func(options *core.Options, result *Set, sets []*Set)

func (op operation) apply(c *core.Call, keys [][]byte) (*Set, error) {
	sets, err := readAll(c, keys)
	if err != nil {
		return nil, err
	}
	result := core.Fresh[*Set](c)
	op(c.Options(), result, sets)
	return result, nil
}

func (op operation) reply(c *core.Call) error {
	result, err := op.apply(c, c.Args[1:])
	writeMembers(c, result)
	return err
}

// store announces the result with an event named after the command.
func (op operation) store(c *core.Call) error {
	result, err := op.apply(c, c.Args[2:])
	if err != nil {
		return err
	}
	c.Out.Int(int64(result.Len()))
	c.Store(c.Args[1], result, core.ClassSet, c.Spec.Name)
	return nil
}

func readAll(c *core.Call, keys [][]byte) (sets []*Set, err error) {
	sets = make([]*Set, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		sets[i], err = core.Read[*Set](c, keys[i])
	}
	return sets, err
}

func unite(options *core.Options, result *Set, sets []*Set) {
	for _, set := range sets {
		for member := range set.Members() {
			result.add(options, member)
		}
	}
}

func intersect(options *core.Options, result *Set, sets []*Set) {
	longest := 0
	for member := range common(sets) {
		var digits [listpack.MaxIntText]byte
		longest = max(longest, len(member.Text(digits[:])))
		result.add(options, member)
	}
	result.listpack = result.form != formIntset && fitsListpack(options, result.Len(), longest)
}

// common yields the members of the smallest set that all others have.
func common(sets []*Set) iter.Seq[listpack.Element] {
	slices.SortStableFunc(sets, func(a, b *Set) int { return cmp.Compare(a.Len(), b.Len()) })
	return func(yield func(listpack.Element) bool) {
		for member := range sets[0].Members() {
			if !slices.ContainsFunc(sets[1:], func(set *Set) bool { return !set.Has(member) }) && !yield(member) {
				return
			}
		}
	}
}

// subtract either looks each member of the first set up in the others, or
// copies it and removes theirs, whichever is less work. A lookup tends to stop halfway.
func subtract(options *core.Options, result *Set, sets []*Set) {
	first, others := sets[0], slices.DeleteFunc(sets[1:], func(set *Set) bool { return set == nil })
	lookups, edits := first.Len()*(1+len(others))/2, first.Len()
	for _, set := range others {
		edits += set.Len()
	}
	if lookups <= edits {
		for member := range first.Members() {
			if !slices.ContainsFunc(others, func(set *Set) bool { return set.Has(member) }) {
				result.add(options, member)
			}
		}
		return
	}
	unite(options, result, sets[:1])
	for _, set := range others {
		for member := range set.Members() {
			result.remove(member)
		}
	}
}

func sinter(c *core.Call) error {
	sets, err := readAll(c, c.Args[1:])
	if err != nil {
		return err
	}
	mark, count := c.Out.Defer(), 0
	for member := range common(sets) {
		collection.Bulk(c.Out, member)
		count++
	}
	c.Out.SetSet(mark, count)
	return nil
}

func sintercard(c *core.Call) error {
	keys, err := collection.ParseKeyCount(c.Args[1])
	if err != nil {
		return err
	}
	if keys > int64(len(c.Args)-2) {
		return core.Error("ERR Number of keys can't be greater than number of args")
	}
	var limit, count int64
	for args := c.Args[2+keys:]; len(args) > 0; args = args[2:] {
		if len(args) < 2 || !core.Is(args[0], "limit") {
			return core.ErrSyntax
		}
		if limit, err = collection.ParseCardinalityLimit(args[1]); err != nil {
			return err
		}
	}
	sets, err := readAll(c, c.Args[2:2+keys])
	if err != nil {
		return err
	}
	for range common(sets) {
		if count++; count == limit {
			break
		}
	}
	c.Out.Int(count)
	return nil
}
