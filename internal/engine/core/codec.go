package core

import (
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// errEmptyValue marks a collection without elements, which old Redis versions could write.
var errEmptyValue = errors.New("the value has no elements")

// encode writes a value after calling head with its layout.
func (e *Engine) encode(record *keyspace.Record, enc *rdb.Encoder, head func(rdb.Type)) {
	if record.Type == keyspace.String {
		head(rdb.TypeString)
		enc.String(record.Packed)
		return
	}
	value, large := record.Object.(Value)
	if !large {
		s := e.takeSpare(record.Type)
		defer e.putSpare(s)
		value = s.value
		value.Unpack(record.Form, record.Packed)
	}
	head(value.Layout(enc.Family))
	value.Encode(enc)
}

// decode reads one value. A string is borrowed from d.
func (r *Registry) decode(layout rdb.Type, d *rdb.Decoder, options *Options) (keyspace.Record, error) {
	if layout == rdb.TypeString {
		text := d.Borrow()
		return keyspace.Record{Type: keyspace.String, Packed: text}, d.Err()
	}
	for i := range r.kinds {
		if !slices.Contains(r.kinds[i].Layouts, layout) {
			continue
		}
		value := r.kinds[i].Decode(layout, d, options)
		if err := d.Err(); err != nil {
			return keyspace.Record{}, err
		}
		if isEmpty(value) {
			return keyspace.Record{}, errEmptyValue
		}
		return recordOf(value), nil
	}
	return keyspace.Record{}, fmt.Errorf("unknown value layout %d", layout)
}

// Dump returns the DUMP payload of an entry.
func (c *Call) Dump(entry keyspace.Entry) []byte {
	record, enc := c.table.Record(entry), rdb.Encoder{Uncompressed: !c.Options().RDBCompression, Family: c.Options().Format.Family()}
	version := rdb.Version70
	c.engine.encode(&record, &enc, func(layout rdb.Type) {
		enc.Layout(layout)
		version = max(version, layout.Since())
	})
	return rdb.SealDumpAs(enc.Buf, version)
}

// DecodeDump is Engine.DecodeDump with the engine's own options.
func (c *Call) DecodeDump(payload []byte) (keyspace.Record, error) {
	return c.engine.DecodeDump(payload, c.Options())
}

// DecodeDump validates and decodes a DUMP payload, for Install on any engine. A
// string may be borrowed from payload. Unlike the other methods, it may be called
// from any goroutine at any time. A bad footer gives rdb.ErrDumpEnvelope.
func (e *Engine) DecodeDump(payload []byte, options *Options) (keyspace.Record, error) {
	p, err := rdb.OpenPayload(payload)
	if err != nil || !p.Version.Known() {
		return keyspace.Record{}, rdb.ErrDumpEnvelope
	}
	return e.registry.decode(p.Layout, rdb.NewDecoder(p.Value), options)
}
