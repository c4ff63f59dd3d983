// Package sets implements the set type and its commands. Its handlers run on
// the goroutine that holds the engine, and keep nothing between calls.
package sets

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Register adds sets to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.Set, core.Kind{
		New:     func() core.Value { return &Set{} },
		Layouts: []rdb.Type{rdb.TypeSet, rdb.TypeSetIntset, rdb.TypeSetListpack},
		Decode:  decode,
	})

	r.Handle(command.SAdd, sadd)
	r.Handle(command.SRem, srem)
	r.Handle(command.SMove, smove)
	r.Handle(command.SPop, spop)

	r.Handle(command.SCard, collection.Length[*Set])
	r.Handle(command.SIsMember, sismember)
	r.Handle(command.SMIsMember, smismember)
	r.Handle(command.SMembers, smembers)
	r.Handle(command.SRandMember, srandmember)
	r.Handle(command.SScan, sscan)

	r.Handle(command.SInter, sinter)
	r.Handle(command.SUnion, operation(unite).reply)
	r.Handle(command.SDiff, operation(subtract).reply)
	r.Handle(command.SInterStore, operation(intersect).store)
	r.Handle(command.SUnionStore, operation(unite).store)
	r.Handle(command.SDiffStore, operation(subtract).store)
	r.Handle(command.SInterCard, sintercard)
}
