// Package hll implements the HyperLogLog commands.
package hll

import "warmfront/internal/engine/core"

// Register adds the HyperLogLog commands to an engine.
func Register(_ *core.Registry) {}
