// Package bitmaps implements the bitmap commands.
package bitmaps

import "warmfront/internal/engine/core"

// Register adds the bitmap commands to an engine.
func Register(_ *core.Registry) {}
