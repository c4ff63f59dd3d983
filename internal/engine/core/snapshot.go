package core

import (
	"bytes"
	"fmt"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// slotsPerSlice bounds one call's work when the slots it meets yield no output.
const slotsPerSlice = 16 << 10

// Snapshot yields the RDB records of one instant while commands go on. A key
// that is about to change before its turn is encoded at once and held until the
// next call to Next; see keyspace.Walk. The snapshot holds the tables it began
// with, so FLUSHALL and SWAPDB do not disturb it.
type Snapshot struct {
	engine   *Engine
	walks    []*keyspace.Walk
	early    rdb.Encoder  // records made between calls to Next
	out      *rdb.Encoder // early, or the caller's during Next
	version  rdb.Version
	selected int
	err      error
	aborted  bool
}

// StartSnapshot begins a snapshot of this instant, which must lie between
// commands, for a server whose own version is reader. It returns nil if another is still running.
func (e *Engine) StartSnapshot(reader rdb.Version) *Snapshot {
	for e.snapshot != nil {
		if !e.snapshot.aborted {
			return nil
		}
		e.snapshot.drain()
	}
	// A field that gets its first TTL later is written as it was, so this version holds to the end.
	s := &Snapshot{engine: e, version: reader.Oldest(e.HasExpiringFields())}
	s.early = rdb.Encoder{Uncompressed: !e.options.RDBCompression, Family: s.version.Family()}
	s.out, e.snapshot = &s.early, s
	if e.registry.functions != nil {
		for _, source := range e.registry.functions.Sources() {
			s.early.FunctionIn(s.version, source)
		}
	}
	for db := range e.dbs {
		table := e.dbs[db].table
		if table == nil || table.Len() == 0 {
			continue
		}
		s.selected = db
		s.early.SelectDB(db)
		s.early.ResizeDB(table.Len(), table.Timed())
		s.walks = append(s.walks, table.StartWalk(func(entry keyspace.Entry) { s.write(db, table, entry) }))
	}
	return s
}

// Version returns the version that the file's header must give.
func (s *Snapshot) Version() rdb.Version { return s.version }

// Err says why the records are not to be used, or is nil.
func (s *Snapshot) Err() error { return s.err }

// Next appends records to enc: those held, then about budget bytes more. It
// reports whether the snapshot is complete. The file's header and end are the caller's.
func (s *Snapshot) Next(enc *rdb.Encoder, budget int) (done bool) {
	enc.Raw(s.early.Buf)
	if s.early.Buf = s.early.Buf[:0]; cap(s.early.Buf) > maxSpareBuffer {
		s.early.Buf = nil
	}
	s.out, enc.Family = enc, s.early.Family
	done = s.advance(len(enc.Buf) + budget)
	s.out = &s.early
	return done
}

// Abort abandons the snapshot. Tick finishes its walk, without output.
func (s *Snapshot) Abort() { s.aborted, s.early.Buf = true, nil }

func (s *Snapshot) drain() (done bool) { return s.advance(1) }

// advance walks until the output is limit bytes long.
func (s *Snapshot) advance(limit int) (done bool) {
	for slots := 0; len(s.walks) > 0; slots++ {
		switch walk := s.walks[0]; {
		case walk.Done():
			s.walks[0], s.walks = nil, s.walks[1:]
		case slots >= slotsPerSlice || len(s.out.Buf) >= limit:
			return false
		default:
			walk.Step()
		}
	}
	if s.engine.snapshot == s {
		s.engine.snapshot = nil
	}
	return true
}

func (s *Snapshot) write(db int, table *keyspace.Table, entry keyspace.Entry) {
	if s.aborted {
		return
	}
	if db != s.selected {
		s.selected = db
		s.out.SelectDB(db)
	}
	e, record := s.engine, table.Record(entry)
	head := rdb.Entry{Key: entry.Key(), ExpireAt: rdb.None, Idle: rdb.None, Freq: rdb.None}
	if record.Deadline != NoDeadline {
		head.ExpireAt = record.Deadline
	}
	switch policy := e.options.Policy; {
	case policy.IsLFU():
		head.Freq = e.frequency(entry)
	case policy == AllKeysLRU || policy == VolatileLRU:
		head.Idle = e.idleSeconds(entry)
	}
	start, valueAt := len(s.out.Buf), 0
	e.encode(&record, s.out, func(layout rdb.Type) {
		head.Type = layout
		s.out.Key(&head)
		valueAt = len(s.out.Buf)
	})
	if !s.version.Holds(head.Type) {
		s.convert(&head, start, valueAt)
	}
}

// convert writes the last record again, in a layout of the snapshot's version.
func (s *Snapshot) convert(head *rdb.Entry, start, valueAt int) {
	from, value := head.Type, rdb.NewDecoder(bytes.Clone(s.out.Buf[valueAt:]))
	s.out.Buf = s.out.Buf[:start]
	var err error
	if head.Type, err = from.In(s.version); err == nil {
		s.out.Key(head)
		s.out.Convert(value, from, head.Type)
		err = value.Err()
	}
	if err != nil {
		s.err = fmt.Errorf("cannot write the key %.100q: %w", head.Key, err)
	}
}
