// Package sorting implements the SORT commands.
package sorting

import "warmfront/internal/engine/core"

// Register adds the SORT commands to an engine.
func Register(_ *core.Registry) {}
