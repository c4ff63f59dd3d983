package core

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Loader is the rdb.Loader that fills an engine. Nothing is announced or propagated.
type Loader struct {
	// KeepExpired loads keys whose deadline has passed, as a replica and the base of a log must.
	KeepExpired bool
	// Loaded and Skipped count keys. Expired keys and empty collections are skipped.
	Loaded, Skipped int

	engine *Engine
	key    []byte
}

// NewLoader returns a Loader for the engine, whose clock must be set.
func (e *Engine) NewLoader() *Loader { return &Loader{engine: e} }

// Aux ignores a note about the file.
func (*Loader) Aux(_, _ []byte) {}

// Function loads a function library.
func (l *Loader) Function(source []byte) error {
	if l.engine.registry.functions == nil {
		return errors.New("the data has function libraries, and this engine runs no scripts")
	}
	if err := l.engine.registry.functions.Load(source); err != nil {
		return rdb.Unsupportedf("one of its function libraries does not load here: %w", err)
	}
	return nil
}

// Key loads one key.
func (l *Loader) Key(head *rdb.Entry, d *rdb.Decoder) error {
	e := l.engine
	if head.DB < 0 || head.DB >= len(e.dbs) {
		return rdb.Unsupportedf("the data uses database %d, but there are only %d; raise the databases setting", head.DB, len(e.dbs))
	}
	l.key = append(l.key[:0], head.Key...)
	record, err := e.registry.decode(head.Type, d, &e.options)
	if head.ExpireAt != rdb.None {
		record.Deadline = max(head.ExpireAt, 1)
	}
	expired := record.Deadline != NoDeadline && record.Deadline < e.now && !l.KeepExpired
	if errors.Is(err, errEmptyValue) || err == nil && expired {
		l.Skipped++
		return nil
	}
	if err != nil {
		return err
	}
	table := e.table(head.DB)
	if table.Find(l.key).Exists() {
		return fmt.Errorf("key %.100q occurs twice in database %d", l.key, head.DB)
	}
	record.Access = e.accessFrom(head.Idle, head.Freq)
	table.Put(keyspace.Entry{}, l.key, &record)
	l.Loaded++
	return nil
}

// Adopt replaces the engine's keys and function libraries with those of source,
// which has as many databases and must not be used again. Watchers, tracking
// and blocked clients see a flush. Nothing is propagated for the flush itself.
func (e *Engine) Adopt(source *Engine) error {
	for db := range e.dbs {
		e.replaceTable(db, source.dbs[db].table)
	}
	e.changes++
	e.announceFlush()
	defer e.settle()
	if e.registry.functions == nil {
		return nil
	}
	e.registry.functions.Clear()
	for _, library := range source.registry.functions.Sources() {
		if err := e.registry.functions.Load(library); err != nil {
			return err
		}
	}
	return nil
}

// formErrors start the replies that fault a command's form, whatever the data.
var formErrors = []string{
	"ERR syntax error", "ERR wrong number of arguments", "ERR unknown subcommand", "ERR Unknown argument",
	"ERR Unknown option", "ERR Unsupported option", "ERR Unrecognized", "ERR Invalid stream ID",
	"ERR " + rdb.ErrDumpEnvelope.Error(), "ERR Bad data format",
	"ERR Engine '", "ERR Error registering functions", "ERR Error compiling function",
}

// NotUnderstood reports whether a replayed command's error reply shows that it has an option
// or a payload which the engine lacks. Other errors may be what the first run gave too.
func NotUnderstood(reply []byte) bool {
	text, isError := bytes.CutPrefix(reply, []byte("-"))
	return isError && slices.ContainsFunc(formErrors, func(start string) bool { return bytes.HasPrefix(text, []byte(start)) })
}
