package stdlib

import (
	"slices"

	"warmfront/internal/lua/vm"
)

func tableLibrary(m *vm.Machine) *vm.Table {
	return m.Library(map[string]vm.Func{
		"concat": concatItems, "insert": insertItem, "remove": removeItem, "sort": sortItems,
		"maxn": highestIndex, "foreach": forEachEntry, "foreachi": forEachItem,
		"getn": func(c vm.Call) int { return c.Return(vm.Number(c.Table(1).Len())) },
		"setn": func(c vm.Call) int {
			c.Table(1)
			panic(c.Errorf("'setn' is obsolete"))
		},
	})
}

func concatItems(c vm.Call) int {
	separator, table, out := c.OptionalText(2, ""), c.Table(1), c.Buffer()
	first, last := c.OptionalInt(3, 1), c.OptionalInt(4, table.Len())
	for index := first; index <= last; index++ {
		item := vm.Item(table, index)
		text, ok := vm.ToText(item)
		if !ok {
			panic(c.Errorf("invalid value (%s) at index %d in table for 'concat'", vm.TypeName(item), index))
		}
		if out.Add(text); index < last {
			out.Add(separator)
		}
	}
	return c.Return(out.Value())
}

func insertItem(c vm.Call) int {
	table := c.Writable(1)
	end := table.Len() + 1
	switch c.Count() {
	case 2:
		c.SetItem(table, end, c.Arg(2))
	case 3:
		position := c.Int(2)
		for index := end; index > position; index-- {
			c.SetItem(table, index, vm.Item(table, index-1))
		}
		c.SetItem(table, position, c.Arg(3))
	default:
		panic(c.Errorf("wrong number of arguments to 'insert'"))
	}
	return 0
}

func removeItem(c vm.Call) int {
	table := c.Writable(1)
	last := table.Len()
	position := c.OptionalInt(2, last)
	if position < 1 || position > last {
		return 0
	}
	removed := vm.Item(table, position)
	for index := position; index < last; index++ {
		c.SetItem(table, index, vm.Item(table, index+1))
	}
	c.SetItem(table, last, vm.Nil())
	return c.Return(removed)
}

func sortItems(c vm.Call) int {
	table, less := c.Writable(1), c.Less
	if !vm.IsNil(c.Arg(2)) {
		order := c.Callback(2)
		less = func(left, right vm.Value) bool { return vm.Truthy(c.Invoke(order, left, right)) }
	}
	items := make([]vm.Value, table.Len())
	for index := range items {
		items[index] = vm.Item(table, index+1)
	}
	slices.SortFunc(items, func(left, right vm.Value) int {
		if less(left, right) {
			return -1
		}
		return 1 // the sort asks only whether the result is negative
	})
	for index, item := range items {
		c.SetItem(table, index+1, item)
	}
	return 0
}

func highestIndex(c vm.Call) int {
	var highest vm.Number
	for key := range c.Pairs(c.Table(1)) {
		if number, ok := key.(vm.Number); ok {
			highest = max(highest, number)
		}
	}
	return c.Return(highest)
}

func forEachEntry(c vm.Call) int {
	table, visit := c.Table(1), c.Callback(2)
	for key, value := range c.Pairs(table) {
		if result := c.Invoke(visit, key, value); !vm.IsNil(result) {
			return c.Return(result)
		}
	}
	return 0
}

func forEachItem(c vm.Call) int {
	table, visit := c.Table(1), c.Callback(2)
	for index := range table.Len() {
		if result := c.Invoke(visit, vm.Number(index+1), vm.Item(table, index+1)); !vm.IsNil(result) {
			return c.Return(result)
		}
	}
	return 0
}
