// Package scripting implements the Lua commands.
package scripting

import "warmfront/internal/engine/core"

// Runtime is the scripting state of one engine.
type Runtime struct{}

// Register adds the scripting commands to an engine.
func Register(_ *core.Registry) *Runtime { return &Runtime{} }
