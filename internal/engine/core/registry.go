package core

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Handler runs one command, whose arity has been checked. It writes its reply to
// c.Out, or returns an error, which replaces anything it has written.
type Handler func(c *Call) error

// Kind teaches the engine a data type.
type Kind struct {
	// New returns a zero value, ready for Value.Unpack.
	New func() Value
	// Layouts lists the RDB layouts that Decode reads.
	Layouts []rdb.Type
	// Decode reads and fully validates one value, which must own its bytes. It
	// reports faults through d, and may then return nil. It runs on any goroutine.
	Decode func(layout rdb.Type, d *rdb.Decoder, options *Options) Value
}

// Functions is the store of function libraries, which snapshots include.
type Functions interface {
	Sources() [][]byte
	Load(source []byte) error
	Clear()
}

// Registry is the commands and data types of one engine.
type Registry struct {
	handlers  [command.Count]Handler
	kinds     [keyspace.TypeCount]Kind
	functions Functions
}

// Registry returns where to register commands and types, before the engine is used.
func (e *Engine) Registry() *Registry { return &e.registry }

// Handle sets the handler of a command or subcommand.
func (r *Registry) Handle(id command.ID, handler Handler) { r.handlers[id] = handler }

// AddKind adds a data type.
func (r *Registry) AddKind(valueType keyspace.Type, kind Kind) { r.kinds[valueType] = kind }

// SetFunctions sets the store of function libraries.
func (r *Registry) SetFunctions(functions Functions) { r.functions = functions }
