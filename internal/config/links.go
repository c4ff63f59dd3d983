package config

import "time"

// Links is how a proxy connects to its shards.
type Links struct {
	ShardTimeout               time.Duration // 0 waits for ever
	ShardConnectTimeout        time.Duration
	ShardUser                  string
	ShardPassword              string
	ShardUsers, ShardPasswords []ShardValue // see ShardLogin
	ShardTLS                   bool
}

func (l *Links) directives() []directive {
	return []directive{
		declare("shard-timeout", proxying, live, duration(&l.ShardTimeout, 0), "5s",
			"Silence after which a shard's pending commands fail; 0 waits for ever. Blocking commands are exempt."),
		declare("shard-connect-timeout", proxying, live, duration(&l.ShardConnectTimeout, time.Millisecond), "1s",
			"Time allowed to connect to a shard and log in."),
		declare("shard-user", Proxy, live, text(&l.ShardUser, "NAME"), "", "The proxy's ACL user on the shards."),
		declare("shard-password", proxying, live|secret, text(&l.ShardPassword, "PASSWORD"), "", "The proxy's password on the shards. The shards of `up` require it."),
		declare("shard-user-for", proxying, live, shardValues(&l.ShardUsers, "SHARD NAME"), "",
			"Replaces `shard-user` for one shard, or for the node whose address is SHARD."),
		declare("shard-password-for", proxying, live|secret, shardValues(&l.ShardPasswords, "SHARD PASSWORD"), "",
			"Replaces `shard-password` likewise. It may name a shard that is yet to be added."),
		declare("shard-tls", Proxy, fixed, boolean(&l.ShardTLS), "no", "Connects to shards over TLS."),
	}
}
