package gather

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/gather/scratch"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
)

// keyCost is what each gathered key counts against gather-max-size besides its value.
const keyCost = 256

// gathering is a command whose operands are on several shards. They are measured,
// fetched by DUMP and loaded into a scratch engine, where the command runs; a result
// to be stored is then written to its shard. Other clients' writes can come between
// those steps.
type gathering struct {
	*Loop
	request *request.Request
	shards  *deliver.Client
	args    [][]byte // its own copy
	run     *scratch.Run
	fetched map[string]bool
	room    int64 // left of gather-max-size
	// estimate is what the shards gave as the size of the keys last measured.
	estimate int64
	held     int64 // what it counts in the queue
}

// Run answers a request that has begun.
func (l *Loop) Run(r *request.Request, shards *deliver.Client, cmd *resp.Command) {
	g := &gathering{Loop: l, request: r, shards: shards, args: cmd.Clone().Args, fetched: map[string]bool{}, room: l.config.Current().GatherMaxSize}
	spec := r.Spec()
	r.HoldLateWrite()
	r.AtEnd(func() { l.queue.release(g.held) })
	if spec.ID == command.Copy {
		g.copyKey()
		return
	}
	var sources [][]byte
	var target []byte
	for _, key := range l.placer.Keys(spec, g.args) {
		if key.Access&command.AccessWrite != 0 && spec.Is(command.FlagWrite) {
			target = g.args[key.Index]
		}
		if key.Access != command.AccessWrite || spec.ID == command.PFMerge {
			sources = append(sources, g.args[key.Index])
		}
	}
	g.run = scratch.New(g.level(sources), g.room, l.log)
	g.load(sources, func() {
		var more [][]byte
		g.offLoop(func() { more = g.patternKeys() }, func() {
			g.load(more, func() { g.dropExpiredFields(func() { g.compute(target) }) })
		})
	})
}

// level is that of the shard that has the first operand, which could have answered had it held them all.
func (g *gathering) level(sources [][]byte) dialect.Level {
	return g.shards.Locate(sources[0]).Endpoint().Level(g.config.Current().CommandLevel)
}

// offLoop runs work on a goroutine, and afterwards then on the loop.
// A panic in work fails the command.
func (g *gathering) offLoop(work, then func()) {
	next := func() { g.request.Fail("ERR internal error in '" + g.request.Spec().Name + "'; see the proxy's log") }
	g.loop.Background(func() {
		work()
		next = then
	}, func() { next() })
}

// measure calls then with those of the keys that exist and were not asked for
// before, if they fit the limit.
func (g *gathering) measure(keys [][]byte, then func(present [][]byte)) {
	keys = slices.DeleteFunc(keys, func(key []byte) bool {
		seen := g.fetched[string(key)]
		g.fetched[string(key)] = true
		return seen
	})
	if g.spend(int64(len(keys)) * keyCost) {
		g.askEach(keys, []string{"MEMORY", "USAGE"}, func(sizes []resp.Value) {
			var present [][]byte
			var total int64
			for i, size := range sizes {
				if !size.Null {
					present, total = append(present, keys[i]), total+size.Int
				}
			}
			if g.spend(total) {
				g.estimate = total
				g.queue.admit(g, total, func() { then(present) })
			}
		})
	}
}

// spend takes bytes from the limit, or fails the command.
func (g *gathering) spend(size int64) bool {
	if g.room -= size; g.room < 0 {
		g.request.Fail(fmt.Sprintf("ERR the operands of %s are on several shards and larger than gather-max-size; "+
			"give the keys one {hash tag}, keep them together with pin, or raise the limit", g.request.Spec().Title()))
	}
	return g.room >= 0
}

// askEach sends a command about each key to its shard. An error fails the whole command.
func (g *gathering) askEach(keys [][]byte, words []string, then func(replies []resp.Value)) {
	steps := make([]deliver.Step, len(keys))
	for i, key := range keys {
		raw := resp.AppendArrayHeader(nil, len(words)+1)
		for _, word := range words {
			raw = resp.AppendBulkString(raw, word)
		}
		steps[i] = deliver.To(g.shards.Locate(key), resp.AppendBulk(raw, key))
	}
	g.ask(steps, then)
}

// ask is askEach for any commands.
func (g *gathering) ask(steps []deliver.Step, then func(replies []resp.Value)) {
	deliver.Collect(steps, g.shards.Send, func(frames [][]byte) {
		replies := make([]resp.Value, len(frames))
		for i, frame := range frames {
			if resp.IsError(frame) {
				g.request.Receive(frame)
				return
			}
			replies[i], _ = resp.Decode(frame)
		}
		then(replies)
	})
}

// load brings keys into the scratch engine.
func (g *gathering) load(keys [][]byte, then func()) {
	g.measure(keys, func(present [][]byte) {
		g.askEach(present, []string{"DUMP"}, func(payloads []resp.Value) {
			// The estimate came from samples, and the keys may have grown since.
			excess := -g.estimate
			for _, payload := range payloads {
				excess += int64(len(payload.Str))
			}
			if !g.spend(max(excess, 0)) {
				return
			}
			var err error
			g.offLoop(func() {
				for i := 0; i < len(payloads) && err == nil; i++ {
					if !payloads[i].Null {
						err = g.run.Load(present[i], payloads[i].Str)
					}
				}
			}, func() {
				if err != nil {
					g.request.Fail("ERR " + err.Error())
				} else {
					then()
				}
			})
		})
	})
}

func (g *gathering) sorts() bool {
	return command.IsWord(g.args[0], "sort") || command.IsWord(g.args[0], "sort_ro")
}

// patternKeys returns the keys that SORT's patterns name for the elements of its
// source. Past the limit it stops, having returned enough to fail the command.
func (g *gathering) patternKeys() (keys [][]byte) {
	if !g.sorts() {
		return nil
	}
	elements, seen := g.run.Ask("SORT", g.args[1], "BY", "nosort").Elems, maps.Clone(g.fetched)
	for _, pattern := range plan.SortPatterns(g.args) {
		prefix, suffix, _ := bytes.Cut(pattern, []byte("*"))
		if name, field, _ := bytes.Cut(suffix, []byte("->")); len(field) > 0 {
			suffix = name
		}
		for _, element := range elements {
			if key := slices.Concat(prefix, element.Str, suffix); !seen[string(key)] {
				keys, seen[string(key)] = append(keys, key), true
			}
			if int64(len(keys))*keyCost > g.room {
				return keys
			}
		}
	}
	return keys
}

// compute runs the command, and stores its result in target unless that is nil.
func (g *gathering) compute(target []byte) {
	r, resp3 := g.request, g.shards.State().RESP3
	keepTTL := r.Spec().ID == command.PFMerge
	var reply []byte
	var commands [][]byte
	g.offLoop(func() {
		if reply = g.run.Exec(g.args, resp3); target != nil && !resp.IsError(reply) {
			commands = g.run.Store(target, keepTTL)
		}
	}, func() {
		if commands == nil {
			r.Receive(reply)
			return
		}
		g.store(g.shards.State().DB, target, commands, func(results [][]byte, out *resp.Writer) {
			merge.First(append([][]byte{reply}, results...), out)
		})
	})
}

// store runs commands on a key of some database as one transaction, and ends the request.
func (g *gathering) store(db int, key []byte, commands [][]byte, reply merge.Func) {
	t, state := g.shards.NewTransaction(g.shards.Table().Locate(db, key)), deliver.State{DB: db, RESP3: g.shards.State().RESP3}
	t.Writes = g.request.Writes()
	places := make([]int, len(commands))
	for i, raw := range commands {
		places[i] = t.Add(state, raw)
	}
	t.Send(func() {
		if !t.Ran() {
			g.request.Answer(t.Explain)
			return
		}
		results := make([][]byte, len(places))
		for i, place := range places {
			results[i] = t.Result(place)
		}
		g.request.Answer(func(out *resp.Writer) { reply(results, out) })
	})
}
