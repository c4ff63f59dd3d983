package config

import "slices"

// ForShard returns the settings of one of the storage nodes of `warmfront up`: it
// listens on a free loopback port, keeps its data in dir and asks for the proxy's
// shard-password. It takes from s the directives that concern data.
func (s *Settings) ForShard(dir string) *Settings {
	shard := Default(Storage)
	shard.Port, shard.Dir = anyPort, dir
	shard.Threads = 1 // the engine has one writer, and the only client is the proxy
	shard.Inherit(s)
	return shard
}

// Inherit copies to a shard's settings those directives of `warmfront up` that apply to it.
func (s *Settings) Inherit(up *Settings) {
	sharedWithProxy := []string{
		"command-level", "databases", "proto-max-bulk-len", "max-arguments", "max-transaction-size", "client-query-buffer-limit",
		"slowlog-log-slower-than", "slowlog-max-len", "tracking-table-max-keys", "shutdown-timeout",
	}
	own := s.table().list
	for i, d := range up.table().list {
		if d.modes == storing || slices.Contains(sharedWithProxy, d.name) {
			_ = own[i].setLines(d.lines()) // a directive always reads its own lines; the tests hold that
		}
	}
	s.RequirePass = up.ShardPassword
	// The proxy keeps a link to the shard for each of its clients that blocks, besides its own.
	const ownLinks = 10000
	s.MaxClients = up.MaxClients + ownLinks
}
