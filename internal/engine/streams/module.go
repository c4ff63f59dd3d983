// Package streams implements the stream commands.
package streams

import "warmfront/internal/engine/core"

// Register adds the stream commands to an engine.
func Register(_ *core.Registry) {}
