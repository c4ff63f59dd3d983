package vm

import (
	"iter"
	"math"

	glua "github.com/yuin/gopher-lua"
)

// gopher-lua keeps every positive integer key in a slice and pads the gaps, so
// t[userID] = true can cost a gigabyte. Here the slice takes a key only if it is 1
// or follows a key already there. Any other goes to the table's hash part, under
// the type sparseKey, and moves to the slice when the gap before it is filled.
// A key is never live in both.

// sparseKey is a positive integer kept in the hash part.
type sparseKey int

func (sparseKey) String() string        { return "sparse key" }
func (sparseKey) Type() glua.LValueType { return glua.LTChannel }

// marker is a value that scripts never see.
type marker int

func (marker) String() string        { return "marker" }
func (marker) Type() glua.LValueType { return glua.LTChannel }

const (
	// erased stands in for a removed sparse key's value, so that a traversal that
	// clears the key it is at still knows which part it was in.
	erased marker = iota
	// frozen, in a table's Metatable field, makes the table read-only.
	frozen
	// freezing, in a metatable's Metatable field, makes it and its tables read-only.
	freezing
)

const (
	slotBytes  = 16
	fieldBytes = 128
)

// NewTable returns a table with room for some list items and some named fields.
func (m *Machine) NewTable(items, fields int) *Table {
	m.Reserve(fieldBytes*(fields+1) + slotBytes*items)
	return m.root.CreateTable(items, fields)
}

// Record returns a table with one named field.
func (m *Machine) Record(name string, value Value) *Table {
	table := m.NewTable(0, 1)
	table.RawSetString(name, value)
	return table
}

// listIndex returns the key as a positive integer, or 0.
func listIndex(key Value) int {
	if number, ok := key.(Number); ok && number >= 1 && number <= math.MaxInt32 {
		if index := int(number); Number(index) == number {
			return index
		}
	}
	return 0
}

// Get reads a key without metamethods.
func Get(table *Table, key Value) Value {
	if index := listIndex(key); index > 0 {
		return Item(table, index)
	}
	return table.RawGet(key)
}

// Item reads an integer key without metamethods.
func Item(table *Table, index int) Value {
	if index < 1 || index > math.MaxInt32 {
		return table.RawGetH(Number(index))
	}
	if value := table.RawGetInt(index); value != glua.LNil {
		return value
	}
	return sparseItem(table, index)
}

func sparseItem(table *Table, index int) Value {
	if value := table.RawGetH(sparseKey(index)); value != erased {
		return value
	}
	return glua.LNil
}

// Set writes a key without metamethods. The table must not be read-only.
func (c Call) Set(table *Table, key, value Value) {
	if index := listIndex(key); index > 0 {
		c.SetItem(table, index, value)
		return
	}
	c.checkKey(key)
	if value != glua.LNil || table.RawGetH(key) != glua.LNil {
		table.RawSetH(key, value)
	}
}

// checkKey names a position only for an assignment in Lua code, as Lua does.
func (c Call) checkKey(key Value) {
	if number, ok := key.(Number); key != glua.LNil && (!ok || !math.IsNaN(float64(number))) {
		return
	}
	problem := "table index is NaN"
	if key == glua.LNil {
		problem = "table index is nil"
	}
	if c.name == opAssign {
		problem = c.Where(1) + problem
	}
	panic(&Error{Value: String(problem)})
}

// SetItem writes an integer key without metamethods. The table must not be read-only.
func (m *Machine) SetItem(table *Table, index int, value Value) {
	m.Work(1)
	switch {
	case index < 1 || index > math.MaxInt32:
		table.RawSetH(Number(index), value)
	case table.RawGetInt(index) != glua.LNil:
		table.RawSetInt(index, value)
		if value == glua.LNil {
			trim(table, index)
		}
	case sparseItem(table, index) != glua.LNil:
		if value == glua.LNil {
			value = erased
		}
		table.RawSetH(sparseKey(index), value)
	case value == glua.LNil:
	case index == 1 || index < glua.MaxArrayIndex && table.RawGetInt(index-1) != glua.LNil:
		if table.RawGetH(sparseKey(index)) == erased {
			table.RawSetH(sparseKey(index), glua.LNil)
		}
		table.RawSetInt(index, value)
		absorb(table, index+1)
	default:
		table.RawSetH(sparseKey(index), value)
	}
}

// trim drops the nils that end the slice after index was cleared, since taking the
// length steps over each of them.
func trim(table *Table, index int) {
	if table.RawGetInt(index+1) != glua.LNil {
		return
	}
	for length := table.Len(); index > length; index-- {
		table.Remove(index)
	}
}

// absorb moves the run of sparse keys that starts at index into the slice.
func absorb(table *Table, index int) {
	for ; index < glua.MaxArrayIndex; index++ {
		value := sparseItem(table, index)
		if value == glua.LNil {
			return
		}
		table.RawSetH(sparseKey(index), glua.LNil)
		table.RawSetInt(index, value)
	}
}

// Next returns the entry after key, or the first for nil. The key is nil at the end.
func Next(table *Table, key Value) (Value, Value) {
	if index := listIndex(key); index > 0 && table.RawGetInt(index) == glua.LNil {
		key = resumeAt(table, index)
	}
	for {
		var value Value
		if key, value = table.Next(key); value == erased {
			continue
		}
		if index, ok := key.(sparseKey); ok {
			return Number(index), value
		}
		return key, value
	}
}

// resumeAt is gopher-lua's key for an index that has no value in the slice.
func resumeAt(table *Table, index int) Value {
	if table.RawGetH(sparseKey(index)) != glua.LNil {
		return sparseKey(index)
	}
	if index = min(index, table.Len()); index > 0 {
		return Number(index)
	}
	return glua.LNil
}

// Pairs visits a table's entries: the list in order, then the rest oldest first.
func (m *Machine) Pairs(table *Table) iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		for key, value := Next(table, glua.LNil); key != glua.LNil; key, value = Next(table, key) {
			m.Work(1)
			if !yield(key, value) {
				return
			}
		}
	}
}

// tableMetatable returns a table's metatable, or nil.
func tableMetatable(table *Table) *Table {
	metatable, _ := table.Metatable.(*Table)
	return metatable
}

// MetatableOf returns the metatable that a script may see for a value, or nil.
func (m *Machine) MetatableOf(value Value) *Table {
	switch value := value.(type) {
	case *Table:
		return tableMetatable(value)
	case String:
		return m.stringMeta
	}
	return nil
}

// Metamethod returns a field of a value's metatable, or Lua's nil.
func (m *Machine) Metamethod(value Value, event string) Value {
	if metatable := m.MetatableOf(value); metatable != nil {
		return metatable.RawGetString(event)
	}
	return glua.LNil
}

// Freeze makes a table read-only for scripts, with its metatable and the tables in it.
func Freeze(table *Table) {
	if isFrozen(table) {
		return
	}
	if metatable := tableMetatable(table); metatable != nil {
		metatable.Metatable = freezing
	} else {
		table.Metatable = frozen
	}
	table.ForEach(func(_, value Value) {
		if inner, ok := value.(*Table); ok {
			Freeze(inner)
		}
	})
}

func isFrozen(table *Table) bool {
	switch metatable := table.Metatable.(type) {
	case marker:
		return true
	case *Table:
		return metatable.Metatable == freezing
	}
	return false
}

// Writable returns a table argument that is not read-only.
func (c Call) Writable(index int) *Table {
	table := c.Table(index)
	if isFrozen(table) {
		panic(&Error{Value: String(readOnlyMessage)})
	}
	return table
}
