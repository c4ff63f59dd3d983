package localcache_test

import (
	"bytes"
	"strings"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/localcache"
)

// simLoop is a localcache.Host. It uses its Cache as package proxy does.
type simLoop struct {
	world    *world
	proxy    *simProxy
	cache    *localcache.Cache
	time     int64
	flushers []reactor.Flusher
	shared   []struct{ up, down pipe } // the links for forwarding, by shard
	offLoop  int                       // calls of Background
}

func newSimLoop(p *simProxy) *simLoop {
	l := &simLoop{world: p.world, proxy: p, shared: make([]struct{ up, down pipe }, len(p.world.shards))}
	l.cache = p.tier.NewCache(l)
	l.world.after(l.world.upTo(localcache.TickInterval), l.tick)
	return l
}

func (l *simLoop) tick() {
	l.handle(l.cache.Tick)
	l.world.after(localcache.TickInterval, l.tick)
}

// handle runs one event on the loop.
func (l *simLoop) handle(event func()) {
	l.time = l.world.clock()
	event()
}

func (l *simLoop) Time() int64 { return l.time }
func (l *simLoop) Now() int64  { return l.world.clock() }

// AtTurnEnd leaves a little time for other events to join the turn.
func (l *simLoop) AtTurnEnd(f reactor.Flusher) {
	if l.flushers = append(l.flushers, f); len(l.flushers) == 1 {
		l.world.after(l.world.upTo(20*time.Microsecond), func() {
			due := l.flushers
			l.flushers = nil
			for _, f := range due {
				f.Flush()
			}
		})
	}
}

func (l *simLoop) Background(work, then func()) {
	l.offLoop++
	l.world.after(5*l.world.latency(), func() {
		work()
		l.handle(then)
	})
}

func (l *simLoop) Source(_ int, key []byte) localcache.Shard { return l.world.shardOf(string(key)) }

func (l *simLoop) Connect(shard localcache.Shard, options link.Options) localcache.Link {
	return &simLink{loop: l, shard: l.world.shards[shard.ID()], options: options}
}

// simClient is one connection to a loop.
type simClient struct {
	loop *simLoop
	hot  localcache.Client
}

func (l *simLoop) connect() *simClient { return &simClient{loop: l} }

// operation is one command on its way. It is a localcache.Waiter.
type operation struct {
	client *simClient
	db     int
	args   []string
	shard  *simShard // if the command has no key
	// uncached keeps a read from the tier, as a transaction does. undeclared hides
	// the key from it, as a script may.
	uncached, undeclared bool
	unannounced          bool // the shard sends no invalidation for it
	// ran is called on the shard just after the command. done is called with the reply.
	ran, done func()

	reply []byte
	local bool
}

// send starts a command line in database 0.
func (c *simClient) send(line string) *operation {
	return c.start(&operation{args: strings.Fields(line)})
}

func (c *simClient) start(op *operation) *operation {
	op.client = c
	c.loop.handle(op.dispatch)
	return op
}

// do sends a command line and waits for the reply, which it renders.
func (c *simClient) do(line string) (reply string, local bool) {
	return c.send(line).await()
}

func (op *operation) await() (reply string, local bool) {
	w := op.client.loop.world
	for deadline := w.now + int64(time.Minute); op.reply == nil; w.pass(100 * time.Microsecond) {
		if w.now > deadline {
			w.t.Fatalf("%v is never answered", op.args)
		}
	}
	return testkit.RenderFrame(op.reply), op.local
}

func (op *operation) dispatch() {
	l, cmd := op.client.loop, commandOf(op.args)
	spec, key := command.Lookup(cmd.Args), cmd.Args[1]
	var decision localcache.Decision
	if (spec.Is(command.FlagCacheable) || spec.ID == command.MGet) && !op.uncached {
		decision = l.cache.Decide(&op.client.hot, spec, cmd, op.db, key, l.proxy.tier.Hash(key))
	}
	l.cache.Sample(op.db, key, spec.Is(command.FlagWrite))
	switch decision.Verdict {
	case localcache.Answer:
		var out resp.Writer
		l.cache.Answer(decision, spec, cmd, &out)
		op.Receive(out.Buf)
	case localcache.Wait:
		l.cache.Park(decision, &op.client.hot, op)
	default:
		op.Forward()
	}
}

func (op *operation) Read() (raw []byte, resp3 bool) {
	return resp.AppendStrings(nil, op.args...), false
}

func (op *operation) Receive(frame []byte) {
	op.local = true
	op.finish(bytes.Clone(frame))
}

func (op *operation) finish(reply []byte) {
	if op.reply != nil {
		op.client.loop.world.t.Fatalf("%v is answered twice", op.args)
	}
	if op.reply = reply; op.done != nil {
		op.done()
	}
}

func (op *operation) Forward() {
	l, w := op.client.loop, op.client.loop.world
	if op.shard == nil {
		op.shard = w.shardOf(op.args[1])
	}
	closeTicket, shared := op.openTicket(), &l.shared[op.shard.id]
	shared.up.send(w, func() {
		op.shard.silent = op.unannounced
		reply := op.shard.forwarded(op.db, op.args)
		op.shard.silent = false
		if op.ran != nil {
			op.ran()
		}
		shared.down.send(w, func() {
			l.handle(closeTicket)
			op.finish(reply)
		})
	})
}

func (op *operation) openTicket() (closeTicket func()) {
	l, w := op.client.loop, op.client.loop.world
	write := command.Lookup(commandOf(op.args).Args).Is(command.FlagWrite)
	if !write && w.ticketsHideReads {
		return func() {}
	}
	ticket, swaps := new(localcache.Ticket), op.args[0] == "SWAPDB"
	if op.unannounced {
		ticket.Unannounced()
	}
	needsKeys := l.cache.Open(ticket, &op.client.hot, write && !w.ticketsHideWrites)
	switch {
	case op.undeclared:
		l.cache.AddUnknown(ticket, op.shard)
	case needsKeys:
		l.cache.Add(ticket, l.proxy.tier.Hash([]byte(op.args[1])))
	}
	if swaps {
		l.proxy.tier.Suspend()
	}
	return func() {
		if swaps {
			l.proxy.tier.Resume(w.clock)
		}
		l.cache.Close(ticket)
	}
}
