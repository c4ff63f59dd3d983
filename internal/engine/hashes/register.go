// Package hashes implements the hash type and its commands. Its handlers run on
// the goroutine that holds the engine, and keep nothing between calls.
package hashes

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
)

// Register adds hashes to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.Hash, core.Kind{
		New:     func() core.Value { return &Hash{} },
		Layouts: layouts(),
		Decode:  decode,
	})

	r.Handle(command.HSet, hset)
	r.Handle(command.HMSet, hset)
	r.Handle(command.HSetNX, hsetnx)
	r.Handle(command.HIncrBy, hincrby)
	r.Handle(command.HIncrByFloat, hincrbyfloat)
	r.Handle(command.HDel, hdel)

	r.Handle(command.HLen, hlen)
	r.Handle(command.HGet, hget)
	r.Handle(command.HMGet, hmget)
	r.Handle(command.HExists, hexists)
	r.Handle(command.HStrLen, hstrlen)
	r.Handle(command.HKeys, listing{fields: true}.run)
	r.Handle(command.HVals, listing{values: true}.run)
	r.Handle(command.HGetAll, listing{fields: true, values: true}.run)
	r.Handle(command.HRandField, hrandfield)
	r.Handle(command.HScan, collection.ScanPairs[*Hash])

	r.Handle(command.HExpire, expiring{Seconds: true, Relative: true}.run)
	r.Handle(command.HPExpire, expiring{Relative: true}.run)
	r.Handle(command.HExpireAt, expiring{Seconds: true}.run)
	r.Handle(command.HPExpireAt, expiring{}.run)
	r.Handle(command.HTTL, timeLeft{Seconds: true, Relative: true}.run)
	r.Handle(command.HPTTL, timeLeft{Relative: true}.run)
	r.Handle(command.HExpireTime, timeLeft{Seconds: true}.run)
	r.Handle(command.HPExpireTime, timeLeft{}.run)
	r.Handle(command.HPersist, hpersist)
	r.Handle(command.HGetEx, hgetex)
	r.Handle(command.HSetEx, hsetex)
	r.Handle(command.HGetDel, hgetdel)
}
