// Package hashes implements the hash type and its commands. Its handlers run on
// the goroutine that holds the engine, and keep nothing between calls.
package hashes

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Register adds hashes to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.Hash, core.Kind{
		New:     func() core.Value { return &Hash{} },
		Layouts: []rdb.Type{rdb.TypeHash, rdb.TypeHashZipmap, rdb.TypeHashZiplist, rdb.TypeHashListpack},
		Decode:  decode,
	})

	r.Handle(command.HSet, hset)
	r.Handle(command.HMSet, hset)
	r.Handle(command.HSetNX, hsetnx)
	r.Handle(command.HIncrBy, hincrby)
	r.Handle(command.HIncrByFloat, hincrbyfloat)
	r.Handle(command.HDel, hdel)

	r.Handle(command.HLen, collection.Length[*Hash])
	r.Handle(command.HGet, hget)
	r.Handle(command.HMGet, hmget)
	r.Handle(command.HExists, hexists)
	r.Handle(command.HStrLen, hstrlen)
	r.Handle(command.HKeys, listing{fields: true}.run)
	r.Handle(command.HVals, listing{values: true}.run)
	r.Handle(command.HGetAll, listing{fields: true, values: true}.run)
	r.Handle(command.HRandField, hrandfield)
	r.Handle(command.HScan, collection.ScanPairs[*Hash])
}
