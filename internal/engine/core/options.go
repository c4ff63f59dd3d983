package core

import (
	"time"

	"warmfront/internal/command/dialect"
	"warmfront/internal/format/rdb"
)

// Options are the engine's settings, named after Redis's directives.
type Options struct {
	Databases int // fixed when the engine is made
	Level     dialect.Level

	MaxMemory    int64 // 0 means no limit
	Policy       Policy
	Samples      int // keys examined per eviction
	LFULogFactor int
	LFUDecayTime int // minutes

	Notify   Class
	MaxBulk  int64 // proto-max-bulk-len: the longest string a command may build
	MaxReply int64 // the longest reply a command may build out of less data

	HashMaxListpackEntries int
	HashMaxListpackValue   int
	ListMaxListpackSize    int
	SetMaxIntsetEntries    int
	SetMaxListpackEntries  int
	SetMaxListpackValue    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	HLLSparseMaxBytes      int
	StreamNodeMaxBytes     int
	StreamNodeMaxEntries   int

	// Format is the own version of the server that is meant to read snapshots, payloads and effects.
	Format rdb.Version

	RDBCompression     bool
	BusyReplyThreshold time.Duration
	ScriptMaxMemory    int64 // what one run of a script may add to the heap
}

// DefaultOptions returns Redis 7.0's defaults.
func DefaultOptions() Options {
	return Options{
		Databases: 16, Samples: 5, LFULogFactor: 10, LFUDecayTime: 1,
		MaxBulk: 512 << 20, MaxReply: 512 << 20,
		HashMaxListpackEntries: 512, HashMaxListpackValue: 64,
		ListMaxListpackSize: -2, SetMaxIntsetEntries: 512, SetMaxListpackEntries: 128, SetMaxListpackValue: 64,
		ZSetMaxListpackEntries: 128, ZSetMaxListpackValue: 64,
		HLLSparseMaxBytes: 3000, StreamNodeMaxBytes: 4096, StreamNodeMaxEntries: 100,
		Format: rdb.Version74, RDBCompression: true, BusyReplyThreshold: 5 * time.Second, ScriptMaxMemory: 1 << 30,
	}
}

// Options returns the current settings.
func (e *Engine) Options() Options { return e.options }

// SetOptions changes every setting but Databases.
func (e *Engine) SetOptions(options Options) {
	if options.Policy != e.options.Policy {
		e.eviction = eviction{}
	}
	options.Databases = e.options.Databases
	e.options, e.eviction.lastUsed = options, e.UsedMemory()
}
