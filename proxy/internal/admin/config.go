package admin

import (
	"bytes"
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
// if none answers, and where CONFIG is withheld not even then, if some of the proxy's own match.
func (a *Admin) getConfig(pool *deliver.Pool, patterns []string, done func([]config.Pair, string)) {
	var ask func(shards []*router.Shard)
	ask = func(shards []*router.Shard) {
		// One pattern is all that Redis 6 takes.
		pool.Ask(shards[0], resp.AppendStrings(nil, "CONFIG", "GET", "*"), link.Func(func(frame []byte) {
			switch {
			case !resp.IsError(frame):
				done(matchingDirectives(frame, patterns), "")
			case len(shards) > 1:
				ask(shards[1:])
			case isWithheld(frame) && len(a.Config.Get(patterns...)) > 0:
				done(nil, "")
			default:
				done(nil, configFailure(shards[0], frame))
			}
		}))
	}
	ask(pool.Table().Shards())
}

// isWithheld reports whether a reply says that a command is disabled, or forbidden to the proxy.
func isWithheld(frame []byte) bool {
	return bytes.HasPrefix(frame, []byte("-NOPERM")) || bytes.HasPrefix(frame, []byte("-ERR unknown command"))
}

// configFailure passes on a shard's error, but not as if CONFIG were withheld from the client.
func configFailure(shard *router.Shard, frame []byte) string {
	if isWithheld(frame) {
		return "ERR shard " + shard.Name() + " does not let the proxy run CONFIG; use the means of its service"
	}
	return string(merge.Text(frame))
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
	shards := pool.Table().Shards()
	pool.AskAll(func(replies [][]byte) {
		if i := slices.IndexFunc(replies, isWithheld); i >= 0 {
			done(configFailure(shards[i], replies[i]))
			return
		}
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
