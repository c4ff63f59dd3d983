package core

import (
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
	selected int
	aborted  bool
}

// StartSnapshot begins a snapshot of this instant, which must lie between
// commands. It returns nil if another is still running.
func (e *Engine) StartSnapshot() *Snapshot {
	for e.snapshot != nil {
		if !e.snapshot.aborted {
			return nil
		}
		e.snapshot.drain()
	}
	s := &Snapshot{engine: e, early: rdb.Encoder{Uncompressed: !e.options.RDBCompression}}
	s.out, e.snapshot = &s.early, s
	if e.registry.functions != nil {
		for _, source := range e.registry.functions.Sources() {
			s.early.Function(source)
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

// Next appends records to enc: those held, then about budget bytes more. It
// reports whether the snapshot is complete. The file's header and end are the caller's.
func (s *Snapshot) Next(enc *rdb.Encoder, budget int) (done bool) {
	enc.Raw(s.early.Buf)
	if s.early.Buf = s.early.Buf[:0]; cap(s.early.Buf) > maxSpareBuffer {
		s.early.Buf = nil
	}
	s.out = enc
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
	e.encode(&record, s.out, func(layout rdb.Type) {
		head.Type = layout
		s.out.Key(&head)
	})
}
