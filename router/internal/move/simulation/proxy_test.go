package simulation

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	leaseTime    = 3 * time.Second
	shardTimeout = 1500 * time.Millisecond
)

var (
	errRefused = errors.New("connection refused")
	errSilent  = errors.New("no answer in time")
	errGone    = errors.New("out of touch with the store")
)

// proxy is one run of a proxy: a move.Fleet, and the model of one event loop.
type proxy struct {
	*world
	engine *move.Engine
	ctx    context.Context
	kill   context.CancelFunc

	pausedUntil  time.Time
	view         *topology.Topology
	changed      chan struct{}
	acknowledged uint64
	joinedAt     uint64

	// The loop:
	table  *topology.Topology
	placer *topology.Placer
	taken  uint64
	pulled map[string]bool
	busy   int
	links  map[*server]*session
}

func (w *world) startProxy() *proxy {
	p := &proxy{world: w, changed: make(chan struct{}), links: map[*server]*session{}}
	p.ctx, p.kill = context.WithCancel(w.ctx)
	p.engine = move.New(p.ctx, p, slog.New(slog.DiscardHandler))
	w.locked(func() {
		p.view, p.joinedAt, p.taken = w.stored, w.stored.Epoch, w.stored.Epoch
		w.registered = append(w.registered, p)
		p.use(p.view)
	})
	w.tasks.Go(p.engine.Drive)
	w.tasks.Go(p.follow)
	return p
}

// step lets a moment pass, or all of a pause, and reports whether the proxy still runs.
func (p *proxy) step(ctx context.Context, salt string) bool {
	for rest := p.latency(salt); rest > 0 && ctx.Err() == nil && p.ctx.Err() == nil; {
		time.Sleep(rest)
		p.locked(func() { rest = time.Until(p.pausedUntil) })
	}
	return ctx.Err() == nil && p.ctx.Err() == nil
}

func (p *proxy) isRegistered() bool { return slices.Contains(p.registered, p) }

func (p *proxy) notify() {
	close(p.changed)
	p.changed = make(chan struct{})
}

// follow brings the store's topology to the proxy, and then to its loop.
func (p *proxy) follow() {
	for p.step(p.ctx, "follow") {
		var news <-chan struct{}
		var t *topology.Topology
		var rerouted bool
		p.locked(func() {
			if !p.isRegistered() {
				p.registered, p.joinedAt = append(p.registered, p), p.stored.Epoch
			}
			p.view, t, news = p.stored, p.stored, p.news
			p.notify()
		})
		p.engine.Follow(t)
		p.step(p.ctx, "offer")
		p.locked(func() {
			if rerouted = p.table != t && !p.table.SameRoutes(t); rerouted {
				p.use(t)
			}
		})
		for busy := rerouted; busy && p.step(p.ctx, "drain"); {
			p.locked(func() { busy = p.busy > 0 })
		}
		p.locked(func() { p.taken = t.Epoch })
		p.engine.Acknowledge(t.Epoch)
		select {
		case <-news:
		case <-p.ctx.Done():
		}
	}
}

func (p *proxy) use(t *topology.Topology) {
	if p.table == nil || p.table.Generation != t.Generation {
		p.pulled = map[string]bool{}
	}
	p.table = t
	p.placer, _ = t.Placer()
}

// run is a client's command on a key. sent says that it may have reached a server.
func (p *proxy) run(args []string, ran func(*server, resp.Value)) (sent bool, err error) {
	key := args[1]
	for deadline := time.Now().Add(4 * shardTimeout); p.step(p.ctx, key) && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		var t *topology.Topology
		var placer *topology.Placer
		var target *server
		p.locked(func() {
			t, placer = p.table, p.placer
			if _, to, moving := placer.Route(0, []byte(key)); !moving || t.Move.Phase == topology.Moving && p.pulled[key] {
				target = p.serverAt(t.Shards[to].Primary)
				p.busy++
			}
		})
		if target != nil {
			defer p.locked(func() { p.busy-- })
			return p.send(target, args, ran)
		}
		if t.Move.Phase != topology.Moving {
			continue
		}
		if err := p.engine.Pull(t, placer, 0, []string{key}, nil); err == nil {
			p.locked(func() { p.pulled[key] = p.pulled[key] || p.table.Generation == t.Generation })
		} else if !errors.Is(err, move.ErrOutdated) {
			return false, err
		}
	}
	return false, errors.New("held for too long")
}

func (p *proxy) send(s *server, args []string, ran func(*server, resp.Value)) (sent bool, err error) {
	var link *session
	p.locked(func() {
		if link = p.links[s]; link == nil || link.closed {
			link, err = p.connect(s, 0, "")
			p.links[s] = link
		}
	})
	if err != nil {
		return false, err
	}
	_, err = p.exchange(p.ctx, s, link, func() []resp.Value {
		ran(s, s.handle(link, args))
		return nil
	})
	return true, err
}

// connect is a dial and the guard.
func (p *proxy) connect(s *server, epoch uint64, run string) (*session, error) {
	switch {
	case s.down:
		return nil, errRefused
	case s.frozen:
		return nil, errSilent
	case run != "" && run != p.runOf(s):
		return nil, node.ErrOtherRun
	case (!p.isRegistered() || p.taken < p.joinedAt) && p.taken < p.stored.Epoch:
		return nil, errGone
	}
	if err := move.Admits(p.view, p.taken, s.name, p.runOf(s)); err != nil {
		return nil, err
	}
	c := &session{proxy: p, epoch: epoch}
	s.sessions = append(slices.DeleteFunc(s.sessions, func(c *session) bool { return c.closed }), c)
	return c, nil
}

// exchange sends a request. One that a frozen server has not answered in time still runs
// when it thaws.
func (p *proxy) exchange(ctx context.Context, s *server, c *session, request func() []resp.Value) (replies []resp.Value, err error) {
	if !p.step(ctx, s.name) {
		return nil, io.ErrClosedPipe
	}
	answered := false
	deliver := func() {
		if !c.closed {
			replies, answered = request(), true
			s.remember()
			p.checkCopies()
		}
	}
	p.locked(func() {
		if s.frozen {
			s.delayed = append(s.delayed, deliver)
		} else {
			deliver()
		}
	})
	for deadline := time.Now().Add(shardTimeout); ; time.Sleep(50 * time.Millisecond) {
		var result []resp.Value
		var done, closed bool
		alive := p.step(ctx, "reply")
		p.locked(func() { result, done, closed = replies, answered, c.closed })
		switch {
		case alive && done:
			return result, nil
		case !alive || closed:
			return nil, io.EOF
		case time.Now().After(deadline):
			p.locked(func() { delete(p.links, s) })
			return nil, errSilent
		}
	}
}

// conn is a node.Conn.
type conn struct {
	pool    *pool
	server  *server
	session *session
	broken  bool
}

func (c *conn) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	if c.broken {
		return nil, &node.Lost{Addr: c.server.name, Err: io.ErrClosedPipe}
	}
	replies, err := c.pool.exchange(ctx, c.server, c.session, func() (replies []resp.Value) {
		for _, args := range commands {
			replies = append(replies, c.pool.falsify(args, c.server.handle(c.session, args)))
		}
		c.pool.trace(c.server.name, commands)
		return replies
	})
	if c.broken = err != nil; c.broken {
		return nil, &node.Lost{Addr: c.server.name, Err: err}
	}
	return replies, nil
}

func (c *conn) Close() {
	c.pool.locked(func() { c.session.closed = c.session.closed || !c.broken })
}

// pool is a move.Pool that keeps no idle connections.
type pool struct {
	*proxy
	epoch uint64
}

func (p *pool) Open(ctx context.Context, target node.Target) (node.Conn, error) {
	c, err := &conn{pool: p, server: p.serverAt(target.Addr)}, io.ErrClosedPipe
	if ctx.Err() == nil {
		p.locked(func() { c.session, err = p.connect(c.server, p.epoch, target.Run) })
	}
	if err != nil {
		p.step(ctx, "dial")
		return nil, &node.Lost{Addr: target.Addr, Err: err}
	}
	return c, nil
}

func (*pool) Close() {}

func (p *proxy) NewPool(epoch uint64) move.Pool { return &pool{p, epoch} }

func (*proxy) Settings() *config.Settings {
	return &settings
}

var settings = config.Settings{Links: config.Links{ShardTimeout: shardTimeout}, Fleet: config.Fleet{FailoverMaxLoss: 2 * time.Second}}

func (p *proxy) Topology() (t *topology.Topology) {
	p.locked(func() { t = p.view })
	return t
}

func (p *proxy) Changed() (changed <-chan struct{}) {
	p.locked(func() { changed = p.changed })
	return changed
}

func (p *proxy) Leading() (leading bool) {
	p.locked(func() { leading = len(p.registered) > 0 && p.registered[0] == p })
	return leading
}

func (p *proxy) Update(ctx context.Context, edit func(*topology.Topology) error) error {
	for p.step(ctx, "update") {
		current := p.Topology()
		next := current.Next()
		if err := edit(next); err != nil {
			return err
		}
		if !p.step(ctx, "save") {
			break
		}
		var stored bool
		p.locked(func() {
			if stored = p.isRegistered() && p.store(current, next); stored {
				p.view = next
			}
		})
		if stored {
			return nil
		}
	}
	return errGone
}

func (p *proxy) Acknowledge(epoch uint64) {
	p.locked(func() { p.acknowledged = max(p.acknowledged, epoch) })
}

func (p *proxy) AwaitProxies(ctx context.Context, epoch uint64) error {
	for p.step(ctx, "await") && p.Leading() {
		var behind bool
		p.locked(func() {
			behind = slices.ContainsFunc(p.registered, func(q *proxy) bool { return q.acknowledged < epoch })
		})
		if !behind {
			return nil
		}
		time.Sleep(30 * time.Millisecond)
	}
	return errors.New("some proxy has not taken the epoch")
}

func (p *proxy) Fence(ctx context.Context, addr string, epoch uint64) (err error) {
	if !p.step(ctx, addr) || !p.Leading() {
		return errGone
	}
	s := p.serverAt(addr)
	p.locked(func() {
		if s.down || s.frozen {
			err = errSilent
			return
		}
		for _, c := range s.sessions {
			if c.proxy.isRegistered() && !c.closed && c.proxy.acknowledged < epoch {
				err = errors.New("a proxy has not taken the epoch")
			}
			c.closed = c.closed || p.takeOut != fences && (!c.proxy.isRegistered() || c.epoch != 0 && c.epoch < epoch)
		}
	})
	return err
}

func (p *proxy) Probe(ctx context.Context, t *topology.Topology, shard int) (h move.Health) {
	s := p.serverAt(t.Shards[shard].Primary)
	p.step(ctx, s.name)
	p.locked(func() {
		switch h.Reach = node.Answered; {
		case s.down:
			h.Reach, h.Unusable = node.Refused, errRefused
		case s.frozen || ctx.Err() != nil:
			h.Reach, h.Unusable = node.Silent, errSilent
		default:
			h.RunID, h.Keys, h.Memory, h.MaxMemory, h.Offset = p.runOf(s), int64(len(s.data)), s.used(), s.limit, s.offset
			if h.AppendOnly, h.SavePoints = p.disk == log, p.disk == snapshots; p.disk == replica {
				h.InStep = []int64{s.ago(s.lag).offset}
			}
		}
	})
	if h.Reach == node.Silent {
		select {
		case <-ctx.Done():
		case <-time.After(shardTimeout):
		}
	}
	return h
}

func (p *proxy) Report(progress fleetstatus.Progress) {
	p.locked(func() { p.problem = progress.Problem })
}

func (*proxy) Contain(work func() error) error { return work() }

func (w *world) serverAt(addr string) *server {
	name, _, _ := strings.Cut(addr, ":")
	return w.servers[name[0]-'a']
}
