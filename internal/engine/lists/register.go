// Package lists implements the list type and its commands. Its handlers run on
// the goroutine that holds the engine, and keep nothing between calls.
package lists

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Register adds lists to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.List, core.Kind{
		New:     func() core.Value { return &List{} },
		Layouts: []rdb.Type{rdb.TypeList, rdb.TypeListZiplist, rdb.TypeListQuicklist, rdb.TypeListQuicklist2},
		Decode:  decode,
	})

	r.Handle(command.LPush, left.push)
	r.Handle(command.RPush, right.push)
	r.Handle(command.LPushX, left.pushIfExists)
	r.Handle(command.RPushX, right.pushIfExists)
	r.Handle(command.LPop, left.pop)
	r.Handle(command.RPop, right.pop)
	r.Handle(command.BLPop, left.blockingPop)
	r.Handle(command.BRPop, right.blockingPop)
	r.Handle(command.LMPop, multiPop)
	r.Handle(command.BLMPop, multiPop)

	r.Handle(command.LMove, lmove)
	r.Handle(command.BLMove, blmove)
	r.Handle(command.RPopLPush, rpoplpush)
	r.Handle(command.BRPopLPush, brpoplpush)

	r.Handle(command.LLen, collection.Length[*List])
	r.Handle(command.LIndex, lindex)
	r.Handle(command.LRange, lrange)
	r.Handle(command.LPos, lpos)

	r.Handle(command.LSet, lset)
	r.Handle(command.LInsert, linsert)
	r.Handle(command.LRem, lrem)
	r.Handle(command.LTrim, ltrim)
}
