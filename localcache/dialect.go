package localcache

// A copy is read at the level of its shard. For a release that the engine is not tested to
// match in full, it answers only the reads on which all versions agree.

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/command/num"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
)

// serverOf reads a shard's reply to HELLO.
func serverOf(shard Shard, hello resp.Value) dialect.Server {
	fields := map[string]string{}
	for i := 0; i+1 < len(hello.Elems); i += 2 {
		fields[string(hello.Elems[i].Str)] = string(hello.Elems[i+1].Str)
	}
	server := dialect.Server{Version: dialect.ParseVersion(fields["version"]), Valkey: fields["server"] == "valkey"}
	if !server.Valkey && fields["server"] != "redis" {
		return dialect.Server{}
	}
	// Only INFO tells a storage node from the Redis that it stands in for.
	if reached, ok := shard.(interface{ Endpoint() *link.Endpoint }); ok {
		release, _ := reached.Endpoint().Release()
		server.Storage = release.Storage && release.Version == server.Version
	}
	return server
}

// certain reports whether the engine's reply to a read is the one that the server would give.
func (c *Cache) certain(server dialect.Server, spec *command.Spec, cmd *resp.Command) bool {
	switch args := cmd.Args; spec.ID {
	case command.Get, command.MGet, command.StrLen, command.Type, command.LLen,
		command.HGet, command.HMGet, command.HGetAll, command.HKeys, command.HVals, command.HLen, command.HExists, command.HStrLen,
		command.SCard, command.SIsMember, command.SMIsMember, command.SMembers, command.ZCard:
		return true
	case command.ZRank, command.ZRevRank:
		return len(args) == 3 || server.Known() && server.Level().WiderArities()
	case command.ZScore, command.ZMScore:
		return server.Known()
	case command.BitCount: // only Valkey takes a start without an end
		return len(args) == 2 || len(args) > 3 && server.Exact()
	case command.GeoSearch:
		return server.Exact() && indexOf(args[2:], "bypolygon") < 0
	case command.GetRange, command.Substr:
		return server.Exact() || isIndex(args[2]) && isIndex(args[3])
	case command.LIndex:
		_, ok := num.ParseInt(args[2])
		return ok || server.Exact()
	case command.GetBit, command.LRange, command.ZLexCount:
		return server.Exact() || c.wellFormed(server, spec, cmd)
	case command.ZCount, command.ZRange, command.ZRevRange, command.ZRangeByScore, command.ZRevRangeByScore,
		command.ZRangeByLex, command.ZRevRangeByLex:
		return c.rangeIsCertain(server, spec, cmd)
	default:
		return server.Exact()
	}
}

func (c *Cache) rangeIsCertain(server dialect.Server, spec *command.Spec, cmd *resp.Command) bool {
	options := cmd.Args[4:]
	// What a negative offset selects may hang on an encoding that the copy does not have.
	for rest := options; len(rest) > 1 && (!server.Exact() || server.Level().OffsetsFromTheEnd()); rest = rest[1:] {
		if command.IsWord(rest[0], "limit") && !isIndex(rest[1]) {
			return false
		}
	}
	return server.Exact() || isPlainBound(cmd.Args[2]) && isPlainBound(cmd.Args[3]) &&
		(server.Known() || indexOf(options, "withscores") < 0) && c.wellFormed(server, spec, cmd)
}

// isPlainBound reports whether a bound is no number, or one that every version reads alike.
func isPlainBound(arg []byte) bool {
	if len(arg) > 0 && arg[0] == '(' {
		arg = arg[1:]
	}
	if _, loose := num.ParseLooseFloat(arg); !loose {
		return true
	}
	_, strict := num.ParseFloat(arg)
	return strict && num.IsDecimal(arg)
}

func isIndex(arg []byte) bool {
	n, ok := num.ParseInt(arg)
	return ok && n >= 0
}

func indexOf(args [][]byte, word string) int {
	return slices.IndexFunc(args, func(arg []byte) bool { return command.IsWord(arg, word) })
}

// wellFormed tries a read's arguments on an empty database. If they are wrong, the
// shard must say so in its own words.
func (c *Cache) wellFormed(server dialect.Server, spec *command.Spec, cmd *resp.Command) bool {
	c.trial.Buf, c.reader.DB = c.trial.Buf[:0], c.tier.databases
	c.engine.SetLevel(server.Level())
	c.engine.Exec(&c.reader, spec, cmd, &c.trial)
	return c.trial.Buf[0] != resp.KindError
}
