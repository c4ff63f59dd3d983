// Package sets implements the set commands.
package sets

import "warmfront/internal/engine/core"

// Register adds the set commands to an engine.
func Register(_ *core.Registry) {}
