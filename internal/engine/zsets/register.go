// Package zsets implements the sorted-set type and its commands. Its handlers
// run on the goroutine that holds the engine, and keep nothing between calls.
//
// Every range, whether by score or by member, is first turned into ranks, so
// counting, skipping an offset and reading all cost one search.
package zsets

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Register adds sorted sets to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.SortedSet, core.Kind{
		New:     func() core.Value { return &ZSet{} },
		Layouts: []rdb.Type{rdb.TypeZSet, rdb.TypeZSet2, rdb.TypeZSetZiplist, rdb.TypeZSetListpack},
		Decode:  decode,
	})

	r.Handle(command.ZAdd, zadd)
	r.Handle(command.ZIncrBy, zincrby)
	r.Handle(command.ZRem, zrem)

	r.Handle(command.ZCard, collection.Length[*ZSet])
	r.Handle(command.ZScore, zscore)
	r.Handle(command.ZMScore, zmscore)
	r.Handle(command.ZRank, zrank)
	r.Handle(command.ZRevRank, zrank)
	r.Handle(command.ZRandMember, zrandmember)
	r.Handle(command.ZScan, collection.ScanPairs[*ZSet])

	r.Handle(command.ZRange, query{open: true}.run)
	r.Handle(command.ZRangeStore, query{open: true, store: true}.run)
	r.Handle(command.ZRevRange, query{reverse: true}.run)
	r.Handle(command.ZRangeByScore, query{by: byScore}.run)
	r.Handle(command.ZRevRangeByScore, query{by: byScore, reverse: true}.run)
	r.Handle(command.ZRangeByLex, query{by: byMember}.run)
	r.Handle(command.ZRevRangeByLex, query{by: byMember, reverse: true}.run)
	r.Handle(command.ZCount, byScore.count)
	r.Handle(command.ZLexCount, byMember.count)
	r.Handle(command.ZRemRangeByRank, byRank.remove)
	r.Handle(command.ZRemRangeByScore, byScore.remove)
	r.Handle(command.ZRemRangeByLex, byMember.remove)

	r.Handle(command.ZPopMin, lowest.pop)
	r.Handle(command.ZPopMax, highest.pop)
	r.Handle(command.BZPopMin, lowest.blockingPop)
	r.Handle(command.BZPopMax, highest.blockingPop)
	r.Handle(command.ZMPop, multiPop)
	r.Handle(command.BZMPop, multiPop)

	r.Handle(command.ZUnion, union.reply)
	r.Handle(command.ZInter, intersection.reply)
	r.Handle(command.ZDiff, difference.reply)
	r.Handle(command.ZUnionStore, union.store)
	r.Handle(command.ZInterStore, intersection.store)
	r.Handle(command.ZDiffStore, difference.store)
	r.Handle(command.ZInterCard, zintercard)
}
