// Package lists implements the list commands.
package lists

import "warmfront/internal/engine/core"

// Register adds the list commands to an engine.
func Register(_ *core.Registry) {}
