// Package collection holds what the list, hash, set and sorted-set commands
// share: index ranges, pops from several keys, random picks, scans and the
// reading of stored elements.
//
// Elements travel as listpack.Element, so that a packed integer is printed only
// when it reaches a reply. They are borrowed until their collection changes.
// Everything but the RDB readers runs on the goroutine that holds the engine.
package collection

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
	"warmfront/internal/net/resp"
)

// Bulk writes an element as a bulk string.
func Bulk(out *resp.Writer, element listpack.Element) {
	if element.IsInt {
		out.BulkInt(element.Int)
	} else {
		out.Bulk(element.Str)
	}
}

// BulkOrNull writes an element if it was found, and a null otherwise.
func BulkOrNull(out *resp.Writer, element listpack.Element, found bool) {
	if found {
		Bulk(out, element)
	} else {
		out.Null()
	}
}

// Length is the handler of LLEN, SCARD and ZCARD.
func Length[V core.Value](c *core.Call) error {
	value, err := core.Read[V](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Int(int64(value.Len()))
	return nil
}

// Removable is a collection whose elements are removed by name.
type Removable interface {
	core.Value
	Remove(name []byte) bool
}

// Remove runs SREM or ZREM, and announces a change with the given event.
func Remove[V Removable](c *core.Call, class core.Class, event string) error {
	value, err := core.Write[V](c, c.Args[1])
	if err == nil {
		RemoveFrom(c, value, class, event)
	}
	return err
}

// RemoveFrom is Remove for a value that is open already.
func RemoveFrom[V Removable](c *core.Call, value V, class core.Class, event string) {
	var removed int64
	for _, name := range c.Args[2:] {
		if value.Len() > 0 && value.Remove(name) {
			removed++
		}
	}
	if removed > 0 {
		c.Changed(c.Args[1], class, event)
	}
	c.Out.Int(removed)
}

// Indexes is an inclusive range, in which negative indexes count from the end.
type Indexes struct{ Start, Stop int64 }

// ParseIndexes reads the two ends of a range.
func ParseIndexes(start, stop []byte) (indexes Indexes, err error) {
	if indexes.Start, err = core.Int(start); err == nil {
		indexes.Stop, err = core.Int(stop)
	}
	return indexes, err
}

// Within returns the part of the range that exists among length elements. An empty part is 0, 0.
func (r Indexes) Within(length int) (first, count int) {
	size := int64(length)
	if r.Start < 0 {
		r.Start = max(r.Start+size, 0)
	}
	if r.Stop < 0 {
		r.Stop += size
	}
	if r.Stop = min(r.Stop, size-1); r.Start > r.Stop {
		return 0, 0
	}
	return int(r.Start), int(r.Stop - r.Start + 1)
}

// Limit is the LIMIT option. A negative Count means all.
type Limit struct{ Offset, Count int64 }

// ParseLimit reads the two arguments after LIMIT.
func ParseLimit(offset, count []byte) (Limit, error) {
	numbers, err := ParseIndexes(offset, count)
	return Limit{Offset: numbers.Start, Count: numbers.Stop}, err
}

// Within returns the part of length elements that the limit keeps. A negative Offset counts as 0.
func (l Limit) Within(length int) (first, count int) {
	first = int(min(max(l.Offset, 0), int64(length)))
	if l.Count < 0 {
		return first, length - first
	}
	return first, int(min(l.Count, int64(length-first)))
}
