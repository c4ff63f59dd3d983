// Package strs implements the string commands. Its handlers run on the goroutine
// that holds the engine, and keep nothing between calls.
package strs

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the string commands to an engine.
func Register(r *core.Registry) {
	r.Handle(command.Get, get)
	r.Handle(command.GetDel, getDel)
	r.Handle(command.GetEx, getEx)
	r.Handle(command.MGet, mget)

	r.Handle(command.Set, set)
	r.Handle(command.SetNX, msetNX)
	r.Handle(command.SetEx, setEx)
	r.Handle(command.PSetEx, psetEx)
	r.Handle(command.GetSet, getSet)
	r.Handle(command.MSet, mset)
	r.Handle(command.MSetNX, msetNX)
	r.Handle(command.MSetEx, msetEx)
	r.Handle(command.DelIfEq, delIfEq)

	r.Handle(command.Append, appendTo)
	r.Handle(command.GetRange, getRange)
	r.Handle(command.Substr, getRange)
	r.Handle(command.SetRange, setRange)
	r.Handle(command.StrLen, strLen)
	r.Handle(command.LCS, lcs)

	r.Handle(command.Incr, incr)
	r.Handle(command.Decr, decr)
	r.Handle(command.IncrBy, incrBy)
	r.Handle(command.DecrBy, decrBy)
	r.Handle(command.IncrByFloat, incrByFloat)
}
