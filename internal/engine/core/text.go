package core

import "warmfront/internal/engine/keyspace"

// The forms of a string, which differ only in what OBJECT ENCODING reports.
const (
	FormPlain  keyspace.Form = iota // "int", "embstr" or "raw", by its content
	FormEdited                      // "raw"
	FormText                        // "embstr" or "raw", even if it spells an integer
)

// ReadString returns the string under key, or nil if there is none; an empty
// string is not nil. The bytes must not be changed, and live until the key is.
func (c *Call) ReadString(key []byte) ([]byte, error) {
	entry := c.Lookup(key)
	if !entry.Exists() {
		return nil, nil
	}
	if entry.Type() != keyspace.String {
		return nil, ErrWrongType
	}
	return entry.Value(), nil
}

// Text is a key, present or not, opened to be written as a string.
type Text struct {
	call  *Call
	key   []byte
	entry keyspace.Entry
}

// WriteString opens key for writing. With ErrWrongType, the result is still
// good for Exists and Set.
func (c *Call) WriteString(key []byte) (Text, error) {
	text := Text{c, key, c.LookupForWrite(key)}
	if text.entry.Exists() && text.entry.Type() != keyspace.String {
		return text, ErrWrongType
	}
	return text, nil
}

// Exists reports whether the key is present.
func (t *Text) Exists() bool { return t.entry.Exists() }

// Bytes returns the string, for reading only, or nil if the key is missing.
func (t *Text) Bytes() []byte {
	if !t.entry.Exists() {
		return nil
	}
	return t.entry.Value()
}

// Set stores a copy of value. deadline may be NoDeadline or KeepDeadline.
func (t *Text) Set(value []byte, form keyspace.Form, deadline int64) {
	record := keyspace.Record{Type: keyspace.String, Form: form, Packed: value, Deadline: max(deadline, NoDeadline)}
	if t.entry.Exists() {
		record.Access = t.entry.Access()
		if deadline == KeepDeadline {
			record.Deadline = t.entry.Deadline()
		}
	} else {
		record.Access = t.call.engine.firstAccess()
		t.call.Notify(t.key, ClassNew, "new")
	}
	t.entry = t.call.table.Put(t.entry, t.key, &record)
}

// Edit returns the stored bytes for changing in place, after creating the key
// if need be and padding it with zeros to at least size bytes. The caller checks
// size against Call.MaxString. Slices from earlier calls become invalid.
func (t *Text) Edit(size int) []byte {
	if !t.entry.Exists() {
		t.Set(nil, FormEdited, NoDeadline)
	}
	t.entry = t.call.table.Extend(t.entry, FormEdited, size)
	return t.entry.Value()
}

// MaxString returns the length of the longest string that the command may build.
// What a primary or the log has accepted is not held to Options.MaxBulk again.
func (c *Call) MaxString() int64 {
	if c.client.Replay {
		return keyspace.MaxLength
	}
	return min(c.engine.options.MaxBulk, keyspace.MaxLength)
}
