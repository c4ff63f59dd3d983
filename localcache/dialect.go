package localcache

// The local engine answers as Redis 7.0 does. Other versions agree on most reads
// and differ on a few, so for their keys a copy answers only the first kind.

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/zsets"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

// dialect is how a shard's replies compare with the local engine's.
type dialect uint8

const (
	// newer is Redis from 7.2, which prints scores in their shortest form, Valkey,
	// and a shard that has not said what it is.
	newer  dialect = iota
	older          // Redis 6, which lacks some options
	native         // Redis 7.0 or a storage node
)

// dialectOf reads the reply to HELLO.
func dialectOf(hello resp.Value) dialect {
	fields := map[string]string{}
	for i := 0; i+1 < len(hello.Elems); i += 2 {
		fields[string(hello.Elems[i].Str)] = string(hello.Elems[i+1].Str)
	}
	switch version := fields["version"]; {
	case fields["server"] != "redis":
		return newer
	case strings.HasPrefix(version, "7.0."):
		return native
	case strings.HasPrefix(version, "6."):
		return older
	}
	return newer
}

// portable reports whether every supported version gives the same reply to a read.
func (c *Cache) portable(e *entry, spec *command.Spec, cmd *resp.Command) bool {
	switch spec.ID {
	case command.Get, command.MGet, command.StrLen, command.Type, command.LLen,
		command.HGet, command.HMGet, command.HGetAll, command.HKeys, command.HVals, command.HLen, command.HExists, command.HStrLen,
		command.SCard, command.SIsMember, command.SMIsMember, command.SMembers,
		command.ZCard, command.ZRank, command.ZRevRank:
		return true
	case command.BitCount:
		return len(cmd.Args) == 2
	case command.GetRange, command.Substr:
		return isIndex(cmd.Args[2]) && isIndex(cmd.Args[3])
	case command.LIndex:
		_, ok := num.ParseInt(cmd.Args[2])
		return ok
	case command.ZScore, command.ZMScore:
		return !e.oddScores
	case command.GetBit, command.LRange, command.ZCount, command.ZLexCount, command.ZRangeByLex, command.ZRevRangeByLex:
		return c.wellFormed(spec, cmd)
	case command.ZRange, command.ZRevRange, command.ZRangeByScore, command.ZRevRangeByScore:
		return (!e.oddScores || !slices.ContainsFunc(cmd.Args[4:], isWithScores)) && c.wellFormed(spec, cmd)
	default:
		return false
	}
}

func isIndex(arg []byte) bool {
	n, ok := num.ParseInt(arg)
	return ok && n >= 0
}

func isWithScores(arg []byte) bool { return bytes.EqualFold(arg, []byte("withscores")) }

// wellFormed tries a read's arguments on an empty database. If they are wrong, the
// shard must say so in its own words.
func (c *Cache) wellFormed(spec *command.Spec, cmd *resp.Command) bool {
	c.trial.Buf, c.reader.DB = c.trial.Buf[:0], c.tier.databases
	c.engine.Exec(&c.reader, spec, cmd, &c.trial)
	return c.trial.Buf[0] != resp.KindError
}

// hasOddScores reports whether a value holds a score that versions may print
// differently. Only infinities and whole numbers are sure to look alike.
func hasOddScores(record *keyspace.Record) bool {
	const maxWhole = 1 << 52
	if record.Type != keyspace.SortedSet {
		return false
	}
	set, large := record.Object.(*zsets.ZSet)
	if !large {
		set = new(zsets.ZSet)
		set.Unpack(record.Form, record.Packed)
	}
	for _, score := range set.From(0, false) {
		whole := score == math.Trunc(score) && math.Abs(score) < maxWhole && (score != 0 || !math.Signbit(score))
		if !whole && !math.IsInf(score, 0) {
			return true
		}
	}
	return false
}

// keepingEncoding returns options under which a payload is decoded to the form that
// it has on the shard, whatever the limits there. The form shows: a packed hash keeps
// the order of its fields, and a packed sorted set turns a score of -0 into 0.
func keepingEncoding(options core.Options, payload []byte) core.Options {
	const maxPackedFields = 1024 // beyond that a lookup would hold up the loop
	if len(payload) == 0 {
		return options
	}
	switch rdb.Type(payload[0]) {
	case rdb.TypeZSet, rdb.TypeZSet2:
		options.ZSetMaxListpackEntries = 0
	case rdb.TypeHashListpack, rdb.TypeHashZiplist, rdb.TypeHashListpackEx:
		options.HashMaxListpackEntries, options.HashMaxListpackValue = maxPackedFields, math.MaxInt32
	}
	return options
}
