package dialect

// Server is what a shard says that it is. The zero value is one that has not said.
type Server struct {
	// Version is Valkey's own for Valkey, and that of its level for a storage node.
	Version         Version
	Valkey, Storage bool
}

// Level returns the level whose replies are nearest to the server's.
func (s Server) Level() Level {
	if s.Valkey {
		return Valkey
	}
	return s.Version.Level()
}

// Exact reports whether the engine, at the server's Level, is known to answer as the server
// does, errors included. That holds for the releases that the engine is tested against.
func (s Server) Exact() bool {
	return s.Storage || !s.Valkey && s.Version.Minor == 0 && (s.Version.Major == 7 || s.Version.Major == 8)
}

// Known reports whether the server's release is among those whose way with doubles its Level describes.
func (s Server) Known() bool {
	const newestRedis, newestValkey = 8, 9
	if s.Valkey {
		return s.Version.Major <= newestValkey
	}
	return s.Version.AtLeast(6, 2) && s.Version.Major <= newestRedis
}
