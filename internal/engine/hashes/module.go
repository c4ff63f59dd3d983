// Package hashes implements the hash commands.
package hashes

import "warmfront/internal/engine/core"

// Register adds the hash commands to an engine.
func Register(_ *core.Registry) {}
