package admin

import (
	"slices"
	"strings"

	"warmfront/internal/command/glob"
	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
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

// getConfig asks one shard, since the proxy sets them all alike. It fails only
// if none answers.
func getConfig(pool *deliver.Pool, patterns []string, done func([]config.Pair, string)) {
	var ask func(shards []*router.Shard)
	ask = func(shards []*router.Shard) {
		// One pattern is all that Redis 6 takes.
		pool.Ask(shards[0], resp.AppendStrings(nil, "CONFIG", "GET", "*"), link.Func(func(frame []byte) {
			switch {
			case !resp.IsError(frame):
				done(matchingDirectives(frame, patterns), "")
			case len(shards) > 1:
				ask(shards[1:])
			default:
				done(nil, string(merge.Text(frame)))
			}
		}))
	}
	ask(pool.Table().Shards())
}

// matchingDirectives picks from a shard's reply to CONFIG GET.
func matchingDirectives(frame []byte, patterns []string) (pairs []config.Pair) {
	reply, _ := resp.Decode(frame)
	for i := 0; i+1 < len(reply.Elems); i += 2 {
		name := reply.Elems[i].Str
		wanted := slices.ContainsFunc(patterns, func(pattern string) bool { return glob.Match([]byte(pattern), name, true) })
		if wanted && isPassedOn(string(name)) {
			pairs = append(pairs, config.Pair{Name: string(name), Value: string(reply.Elems[i+1].Str)})
		}
	}
	return pairs
}

// setConfig sets directives on every shard.
func (a *Admin) setConfig(pool *deliver.Pool, pairs []config.Pair, done func(failure string)) {
	args := []string{"CONFIG", "SET"}
	for _, pair := range pairs {
		if !isPassedOn(pair.Name) {
			done("ERR Unknown option or number of arguments for CONFIG SET - '" + pair.Name + "'")
			return
		}
		args = append(args, pair.Name, pair.Value)
	}
	pool.AskAll(func(replies [][]byte) {
		var out resp.Writer
		if merge.Writes(merge.First)(replies, &out); resp.IsError(out.Buf) {
			done(string(merge.Text(out.Buf)))
			return
		}
		for _, pair := range pairs {
			if strings.EqualFold(pair.Name, "notify-keyspace-events") {
				a.KeepEvents(pair.Value)
			}
		}
		done("")
	}, args...)
}
