package hll

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the HyperLogLog commands to an engine.
func Register(r *core.Registry) {
	w := &workspace{}
	r.Handle(command.PFAdd, w.add)
	r.Handle(command.PFCount, w.count)
	r.Handle(command.PFMerge, w.merge)
	r.Handle(command.PFDebug, w.debug)
}
