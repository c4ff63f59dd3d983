package proxy

import (
	"slices"
	"strings"

	"warmfront/internal/config"
	"warmfront/internal/glob"
	"warmfront/internal/link"
	"warmfront/internal/resp"
	"warmfront/internal/session"
	"warmfront/proxy/internal/merge"
)

// passedOn is the directives of the shards that CONFIG GET and SET reach through the
// proxy: those about how data is kept. Addresses, files and credentials are not.
const passedOn = "notify-keyspace-events maxmemory maxmemory-policy maxmemory-samples lfu-* " +
	"hash-max-* list-max-* list-compress-depth set-max-* zset-max-* hll-* stream-node-* " +
	"save appendonly appendfsync auto-aof-* lazyfree-* activedefrag hz " +
	"busy-reply-threshold lua-time-limit min-replicas-* min-slaves-*"

func isPassedOn(name string) bool {
	return slices.ContainsFunc(strings.Fields(passedOn), func(pattern string) bool {
		return glob.Match([]byte(pattern), []byte(name), true)
	})
}

// shardConfigGet asks one shard, since the proxy sets them all alike.
func (s *Server) shardConfigGet(c *session.Client, patterns []string, done func([]config.Pair)) {
	l := s.loopOf(c)
	shard := l.healthy(l.pool.Table().Shards()[0])
	// One pattern is all that Redis 6 takes.
	l.ask(shard, resp.AppendStrings(nil, "CONFIG", "GET", "*"), link.Func(func(frame []byte) {
		reply, _ := resp.Decode(frame)
		var pairs []config.Pair
		for i := 0; i+1 < len(reply.Elems); i += 2 {
			name := reply.Elems[i].Str
			wanted := slices.ContainsFunc(patterns, func(pattern string) bool { return glob.Match([]byte(pattern), name, true) })
			if wanted && isPassedOn(string(name)) {
				pairs = append(pairs, config.Pair{Name: string(name), Value: string(reply.Elems[i+1].Str)})
			}
		}
		done(pairs)
	}))
}

// shardConfigSet sets directives on every shard.
func (s *Server) shardConfigSet(c *session.Client, pairs []config.Pair, done func(failure string)) {
	args := []string{"CONFIG", "SET"}
	for _, pair := range pairs {
		if !isPassedOn(pair.Name) {
			done("ERR Unknown option or number of arguments for CONFIG SET - '" + pair.Name + "'")
			return
		}
		args = append(args, pair.Name, pair.Value)
	}
	s.loopOf(c).askAll(func(replies [][]byte) {
		if i := slices.IndexFunc(replies, isError); i >= 0 {
			done(string(merge.Text(replies[i])))
			return
		}
		for _, pair := range pairs {
			if strings.EqualFold(pair.Name, "notify-keyspace-events") {
				s.relay.KeepEvents(pair.Value)
			}
		}
		done("")
	}, args...)
}
