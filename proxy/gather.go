package proxy

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/scratch"
)

// keyCost is what each gathered key counts against gather-max-size besides its value.
const keyCost = 256

// gathering is a command whose operands are on several shards. They are measured,
// fetched by DUMP and loaded into a scratch engine, where the command runs; a result
// to be stored is then written to its shard. Other clients' writes can come between
// those steps.
type gathering struct {
	request *request
	args    [][]byte // its own copy
	run     *scratch.Run
	fetched map[string]bool
	room    int64 // left of gather-max-size
	// estimate is what the shards gave as the size of the keys last measured.
	estimate int64
}

func (c *client) gather(spec *command.Spec, cmd *resp.Command) {
	g := &gathering{
		request: c.begin(nil, spec, cmd.Args), args: cmd.Clone().Args,
		fetched: map[string]bool{}, room: c.loop.server.config.Current().GatherMaxSize,
	}
	g.request.holdLateWrite()
	if spec.ID == command.Copy {
		g.copyKey()
		return
	}
	var sources [][]byte
	var target []byte
	for _, key := range c.loop.keysOf(spec, g.args) {
		if key.Access&command.AccessWrite != 0 && spec.Is(command.FlagWrite) {
			target = g.args[key.Index]
		}
		if key.Access != command.AccessWrite || spec.ID == command.PFMerge {
			sources = append(sources, g.args[key.Index])
		}
	}
	g.run = scratch.New(g.room, c.loop.server.log)
	g.load(sources, func() {
		var more [][]byte
		g.offLoop(func() { more = g.patternKeys() }, func() { g.load(more, func() { g.compute(target) }) })
	})
}

// offLoop runs work on a goroutine, and afterwards then on the loop.
// A panic in work fails the command.
func (g *gathering) offLoop(work, then func()) {
	next := func() { g.request.fail("ERR internal error in '" + g.request.spec.Name + "'; see the proxy's log") }
	g.request.client.loop.background(func() {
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
				g.request.client.loop.gatherings.admit(g.request, total, func() { then(present) })
			}
		})
	}
}

// spend takes bytes from the limit, or fails the command.
func (g *gathering) spend(size int64) bool {
	if g.room -= size; g.room < 0 {
		g.request.fail(fmt.Sprintf("ERR the operands of %s are on several shards and larger than gather-max-size; "+
			"give the keys one {hash tag}, keep them together with pin, or raise the limit", g.request.spec.Title()))
	}
	return g.room >= 0
}

// askEach sends a command about each key to its shard. An error fails the whole command.
func (g *gathering) askEach(keys [][]byte, words []string, then func(replies []resp.Value)) {
	steps := make([]step, len(keys))
	for i, key := range keys {
		raw := resp.AppendArrayHeader(nil, len(words)+1)
		for _, word := range words {
			raw = resp.AppendBulkString(raw, word)
		}
		steps[i] = step{g.request.client.locate(key), resp.AppendBulk(raw, key)}
	}
	collect(steps, g.request.client.sendShared, func(frames [][]byte) {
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
					g.request.fail("ERR " + err.Error())
				} else {
					then()
				}
			})
		})
	})
}

// patternKeys returns the keys that SORT's patterns name for the elements of its
// source. Past the limit it stops, having returned enough to fail the command.
func (g *gathering) patternKeys() (keys [][]byte) {
	if !command.IsWord(g.args[0], "sort") && !command.IsWord(g.args[0], "sort_ro") {
		return nil
	}
	elements, seen := g.run.Ask("SORT", g.args[1], "BY", "nosort").Elems, maps.Clone(g.fetched)
	for _, pattern := range sortPatterns(g.args) {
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
	r, resp3 := g.request, g.request.client.RESP3()
	keepTTL := r.spec.ID == command.PFMerge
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
		g.store(r.client.DB(), target, commands, func(results [][]byte, out *resp.Writer) {
			merge.First(append([][]byte{reply}, results...), out)
		})
	})
}

// store runs commands on a key of some database as one transaction, and ends the request.
func (g *gathering) store(db int, key []byte, commands [][]byte, reply merge.Func) {
	r, c := g.request, g.request.client
	write := &leg{shard: c.table().Locate(db, key), base: c.linkState(), state: c.linkState()}
	places := make([]int, len(commands))
	for i, raw := range commands {
		places[i] = write.add(linkState{db, c.RESP3()}, raw)
	}
	attempt := func(done func()) {
		r.noteLink(write.shard, c.link(write.shard))
		write.send(c.link(write.shard), done)
	}
	c.routeLeg(write, attempt, func() {
		if write.results == nil {
			r.answer(write.explain)
			return
		}
		results := write.results[places[0] : places[len(places)-1]+1]
		r.answer(func(out *resp.Writer) { reply(results, out) })
	})
}
