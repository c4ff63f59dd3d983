package geo

import "warmfront/internal/engine/core"

// Register adds the geospatial commands to an engine.
func Register(_ *core.Registry) {}
