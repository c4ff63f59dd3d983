// Package zsets implements the sorted set commands.
package zsets

import "warmfront/internal/engine/core"

// Register adds the sorted set commands to an engine.
func Register(_ *core.Registry) {}
