// Package keys implements the key commands.
package keys

import "warmfront/internal/engine/core"

// Register adds the key commands to an engine.
func Register(_ *core.Registry) {}
