// Package engine assembles the data store: package core with every data type
// and command. It has no sockets, files, locks or clock. One goroutine at a time
// calls an Engine, and arguments are borrowed only for the length of a call.
//
//	e := engine.New(core.DefaultOptions())
//	e.SetTime(time.Now().UnixMilli())
//	e.Exec(&client, command.Lookup(cmd.Args), &cmd, &out)
package engine

import (
	"warmfront/internal/engine/bitmaps"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/geo"
	"warmfront/internal/engine/hashes"
	"warmfront/internal/engine/hll"
	"warmfront/internal/engine/keys"
	"warmfront/internal/engine/lists"
	"warmfront/internal/engine/scripting"
	"warmfront/internal/engine/sets"
	"warmfront/internal/engine/sorting"
	"warmfront/internal/engine/streams"
	"warmfront/internal/engine/strs"
	"warmfront/internal/engine/zsets"
)

// Engine is a core.Engine that knows every data command.
type Engine struct {
	*core.Engine
	Scripts *scripting.Runtime
}

// New returns an empty engine. It is cheap: a few kilobytes until keys arrive.
func New(options core.Options) *Engine {
	e := core.New(options)
	r := e.Registry()
	keys.Register(r)
	strs.Register(r)
	lists.Register(r)
	hashes.Register(r)
	sets.Register(r)
	zsets.Register(r)
	sorting.Register(r)
	streams.Register(r)
	hll.Register(r)
	bitmaps.Register(r)
	geo.Register(r)
	return &Engine{Engine: e, Scripts: scripting.Register(r, options.Level)}
}
