package core

import (
	"bytes"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Value is a list, set, sorted set, hash or stream. One pointer type serves both
// sizes. While small, its content is packed bytes that are stored in the key's
// entry, and the Value is a reused wrapper around them. Once large, the Value
// itself is stored.
type Value interface {
	// Size returns the bytes that a large value holds, in constant time.
	keyspace.Object
	// Type must work on a nil pointer.
	Type() keyspace.Type
	// Len counts the elements. A key left with none is deleted, unless it is a stream.
	Len() int
	// Unpack makes the value a wrapper around data, forgetting all it held. Empty
	// data means a new value. If the value is open for writing, data is a private
	// buffer with spare capacity; a value that grows large copies what it keeps of it.
	Unpack(form keyspace.Form, data []byte)
	// Packed returns the bytes of a small value, in form 0, 1 or 2; ok is false for a large one.
	Packed() (form keyspace.Form, data []byte, ok bool)
	// Clone returns a deep copy. It is called on large values only.
	Clone() Value
	// Encoding returns the reply to OBJECT ENCODING.
	Encoding() string
	// Layout returns the RDB layout that Encode writes to an encoder of that family.
	Layout(family rdb.Family) rdb.Type
	// Encode writes the value, without its layout byte.
	Encode(enc *rdb.Encoder)
}

// Read opens key for reading. The value is nil if the key is missing.
//
//	hash, err := core.Read[*Hash](c, key)
func Read[V Value](c *Call, key []byte) (V, error) {
	var none V
	if open := c.findOpen(key); open != nil {
		return as[V](open.value)
	}
	entry := c.Lookup(key)
	switch {
	case !entry.Exists():
		return none, nil
	case entry.Type() != none.Type():
		return none, ErrWrongType
	}
	return as[V](c.View(entry))
}

// Write opens key for changing. The value is nil if the key is missing. Opening
// a key again gives the same value. It is stored back when the handler returns.
func Write[V Value](c *Call, key []byte) (V, error) {
	var none V
	value, err := c.open(key, none.Type(), false)
	if value == nil {
		return none, err
	}
	return as[V](value)
}

// Create is Write, but gives an empty value for a missing key. The key comes to
// exist only if the handler calls Changed for it.
func Create[V Value](c *Call, key []byte) (V, error) {
	var none V
	value, err := c.open(key, none.Type(), true)
	if err != nil {
		return none, err
	}
	return as[V](value)
}

// Fresh returns an empty value that belongs to no key, for Store or as scratch.
func Fresh[V Value](c *Call) V {
	var none V
	value, _ := as[V](c.lend(none.Type()).writable(0, nil))
	return value
}

func as[V Value](value Value) (V, error) {
	typed, ok := value.(V)
	if !ok {
		return typed, ErrWrongType
	}
	return typed, nil
}

// View returns the value of an entry that is not a string, for reading. It
// serves commands that accept several types: see Lookup.
func (c *Call) View(entry keyspace.Entry) Value {
	if entry.IsObject() {
		value, _ := c.table.Object(entry).(Value)
		return value
	}
	value := c.lend(entry.Type()).value
	value.Unpack(entry.Form(), entry.Value())
	return value
}

// Store replaces key, whatever its type and deadline, with value, and calls
// Changed. An empty value deletes the key instead. Values opened under that key
// must not be used afterwards.
func (c *Call) Store(key []byte, value Value, class Class, event string) {
	if isEmpty(value) {
		c.Delete(key)
		return
	}
	c.close(key)
	entry, record := c.LookupForWrite(key), recordOf(value)
	if entry.Exists() {
		record.Access = entry.Access()
	} else {
		record.Access = c.engine.firstAccess()
		c.Notify(key, ClassNew, "new")
	}
	c.table.Put(entry, key, &record)
	c.Changed(key, class, event)
}

func isEmpty(value Value) bool { return value.Len() == 0 && value.Type() != keyspace.Stream }

func recordOf(value Value) keyspace.Record {
	if form, data, ok := value.Packed(); ok {
		return keyspace.Record{Type: value.Type(), Form: form, Packed: data}
	}
	return keyspace.Record{Type: value.Type(), Object: value}
}

// opened is a key that is open for writing.
type opened struct {
	key     []byte
	entry   keyspace.Entry // missing if Create made the value
	value   Value
	changed bool
}

func (c *Call) findOpen(key []byte) *opened {
	for i := range c.opened {
		if bytes.Equal(c.opened[i].key, key) {
			return &c.opened[i]
		}
	}
	return nil
}

func (c *Call) open(key []byte, valueType keyspace.Type, create bool) (Value, error) {
	if open := c.findOpen(key); open != nil {
		return open.value, nil
	}
	var value Value
	entry := c.LookupForWrite(key)
	switch {
	case !entry.Exists() && !create:
		return nil, nil
	case !entry.Exists():
		value = c.lend(valueType).writable(0, nil)
	case entry.Type() != valueType:
		return nil, ErrWrongType
	case entry.IsObject():
		c.table.Preserve(entry)
		value = c.View(entry)
	default:
		value = c.lend(valueType).writable(entry.Form(), entry.Value())
	}
	c.opened = append(c.opened, opened{key: key, entry: entry, value: value})
	return value, nil
}

// close commits the open keys if key is among them.
func (c *Call) close(key []byte) {
	if c.findOpen(key) != nil {
		c.Commit()
	}
}

// Commit stores back every value open for writing, and deletes those left empty
// with the event "del". It happens by itself when the handler returns. A handler
// calls it to place that event before its next one, or between the keys of a
// long list. The values must not be changed afterwards.
func (c *Call) Commit() {
	for i := range c.opened {
		c.commit(&c.opened[i])
	}
	clear(c.opened)
	c.opened = c.opened[:0]
}

func (c *Call) commit(open *opened) {
	entry := open.entry
	if isEmpty(open.value) {
		if entry.Exists() {
			c.table.Delete(entry)
			c.Notify(open.key, ClassGeneric, "del")
		}
		return
	}
	record := recordOf(open.value)
	switch {
	case !entry.Exists() && !open.changed:
		return
	case !entry.Exists():
		record.Access = c.engine.firstAccess()
	case entry.IsObject() && record.Object != nil:
		c.table.Recount(entry)
		return
	default:
		record.Access, record.Deadline = entry.Access(), entry.Deadline()
	}
	c.table.Put(entry, open.key, &record)
}
