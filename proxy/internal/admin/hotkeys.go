package admin

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

const defaultHotKeys, maxHotKeys = 10, 256

// hotKey is one of the proxy's busiest keys.
type hotKey struct {
	localcache.KeyReport
	shard string
	size  int64 // bytes on its shard; -1 if unknown or missing
}

// hotKeys is busiestKeys with the keys' shards and sizes. done runs on the worker's loop.
func (a *Admin) hotKeys(w *session.Worker, count int, done func([]hotKey)) {
	a.busiestKeys(count, func(top []localcache.KeyReport) {
		w.Loop().Post(func() { measureHotKeys(a.poolOf(w), top, done) })
	})
}

// busiestKeys finds the count most read and the count most written keys, and calls done
// with them on some loop, busiest first. Any goroutine may call it.
func (a *Admin) busiestKeys(count int, done func([]localcache.KeyReport)) {
	type name struct {
		db  int
		key string
	}
	totals, mostReads := map[name]localcache.KeyReport{}, map[name]float64{}
	a.visit(func(each Loop) {
		for _, key := range each.Cache.Report() {
			id := name{key.DB, key.Key}
			total, seen := totals[id]
			if seen && key.Reads <= mostReads[id] {
				key.Status = total.Status // the loop with the most reads speaks for the key
			}
			mostReads[id] = max(mostReads[id], key.Reads)
			key.Reads, key.Writes = key.Reads+total.Reads, key.Writes+total.Writes
			totals[id] = key
		}
	}, func() { done(busiest(slices.Collect(maps.Values(totals)), count)) })
}

func busiest(keys []localcache.KeyReport, count int) []localcache.KeyReport {
	descending := func(rate func(localcache.KeyReport) float64) func(a, b localcache.KeyReport) int {
		return func(a, b localcache.KeyReport) int {
			return cmp.Or(cmp.Compare(rate(b), rate(a)), cmp.Compare(a.Key, b.Key))
		}
	}
	var top []localcache.KeyReport
	for _, rate := range []func(localcache.KeyReport) float64{
		func(k localcache.KeyReport) float64 { return k.Reads },
		func(k localcache.KeyReport) float64 { return k.Writes },
	} {
		slices.SortFunc(keys, descending(rate))
		for _, key := range keys[:min(count, len(keys))] {
			if rate(key) > 0 && !slices.Contains(top, key) {
				top = append(top, key)
			}
		}
	}
	slices.SortFunc(top, descending(func(k localcache.KeyReport) float64 { return k.Reads + k.Writes }))
	return top
}

// measureHotKeys asks the shards for the keys' sizes.
func measureHotKeys(pool *deliver.Pool, top []localcache.KeyReport, done func([]hotKey)) {
	keys, steps, sent := make([]hotKey, len(top)), make([]deliver.Step, len(top)), 0
	for i, key := range top {
		steps[i] = deliver.To(pool.Table().Locate(key.DB, []byte(key.Key)), resp.AppendStrings(nil, "MEMORY", "USAGE", key.Key))
		keys[i] = hotKey{key, steps[i].Shard.Name(), -1}
	}
	deliver.Collect(steps, func(shard *router.Shard, raw []byte, to link.Receiver) {
		pool.AskIn(top[sent].DB, shard, raw, to)
		sent++
	}, func(replies [][]byte) {
		for i, frame := range replies {
			if kind, size, _ := resp.Header(frame); kind == resp.KindInt {
				keys[i].size = size
			}
		}
		done(keys)
	})
}

// listHotKeys serves WARMFRONT HOTKEYS [count].
func (a *Admin) listHotKeys(c Conn, requests *request.Client, spec *command.Spec, args [][]byte) {
	count, ok := int64(defaultHotKeys), len(args) == 2
	if len(args) == 3 {
		count, ok = num.ParseInt(args[2])
	}
	if !ok || count < 1 || count > maxHotKeys {
		c.Out().Errorf("ERR WARMFRONT HOTKEYS takes at most a count, from 1 to %d", maxHotKeys)
		return
	}
	r := requests.Reserve(spec)
	a.hotKeys(c.Worker(), int(count), func(keys []hotKey) {
		r.Answer(func(out *resp.Writer) {
			out.Array(len(keys))
			for i := range keys {
				keys[i].write(out)
			}
		})
	})
}

func (k *hotKey) write(out *resp.Writer) {
	text := func(name, value string) {
		out.BulkString(name)
		out.BulkString(value)
	}
	number := func(name string, value int64) {
		out.BulkString(name)
		out.Int(value)
	}
	out.Map(7)
	text("key", k.Key)
	number("db", int64(k.DB))
	number("reads", int64(math.Round(k.Reads)))
	number("writes", int64(math.Round(k.Writes)))
	number("size", k.size)
	text("shard", k.shard)
	text("status", k.Status)
}
