// Package control is a proxy's control plane. On every proxy it watches the nodes'
// health, vets new connections, pulls keys for commands during a move, and takes
// the operator's changes, which it only stores. On the one proxy that is the
// controller it also carries out what is stored: moves and changes of primary.
// Each step is stored before it is taken and may be taken twice, so any
// controller can go on where another died.
//
// Any goroutine may use a Plane.
package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/source"
	"warmfront/router/internal/topology"
)

// Plane is the control plane of one proxy.
type Plane struct {
	// DropLinks is link.Fleet.Drop. It must be set before Start, and before Guard is used.
	DropLinks func(name, addr, keep string, cause error)

	config    *config.Store
	log       *slog.Logger
	self      node.Identity
	source    source.Source
	store     source.Store // source, or nil if that takes no changes
	clients   *node.Clients
	releases  link.Releases
	changed   signal        // of anything that the source reports
	published signal        // of each new topology
	poked     signal        // for the watchers to look now
	taken     atomic.Uint64 // the last epoch that every loop has taken

	moves     *move.Engine
	lastPanic atomic.Pointer[string]

	mu            sync.Mutex
	health        map[string]health   // by shard; each has a watcher
	proofs        map[string]*proof   // by shard
	readable      map[string]*reading // by address
	keysSeen      map[string]int64    // by shard, when its primary last answered
	wellAtRemoval map[string]bool     // by shard; see noteRemoval
	warnings      map[string]string   // by kind
	witnessed     uint64              // the newest epoch that a node has shown

	audit   audit
	traits  knownTraits
	repairs repairs

	ctx        context.Context
	cancel     context.CancelFunc
	spawning   sync.RWMutex // keeps Go from racing with Close
	goroutines sync.WaitGroup
}

// Open loads the topology. It waits a few seconds at most for the shards.
func Open(cfg *config.Store, log *slog.Logger) (*Plane, error) {
	p := &Plane{
		config: cfg, log: log, self: node.Identity{Proxy: node.NewID()},
		health: map[string]health{}, readable: map[string]*reading{},
		warnings: map[string]string{}, keysSeen: map[string]int64{}, wellAtRemoval: map[string]bool{}, proofs: map[string]*proof{},
	}
	var err error
	if p.source, err = p.openSource(cfg.Current()); err != nil {
		return nil, err
	}
	p.store, _ = p.source.(source.Store)
	p.self.Store = cmp.Or(p.Topology().ID, p.self.Proxy)
	p.taken.Store(p.Topology().Epoch)
	p.clients = node.NewClients(cfg, p.self, p.Guard)
	p.clients.ShardAt = func(addr string) string { return p.Topology().ShardAt(addr) }
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.moves = move.New(p.ctx, moveFleet{p}, log)
	if p.FrontsCluster() {
		p.learnClusterReleases()
	}
	return p, nil
}

// Start begins the background work. publish is given each topology after current,
// on one goroutine; the caller answers with Acknowledge.
func (p *Plane) Start(current *topology.Topology, publish func(*topology.Topology)) {
	p.logDifferences()
	p.Acknowledge(current.Epoch)
	p.watchShards(current)
	p.Go(p.watchForStrangers)
	p.Go(func(context.Context) { p.moves.Drive() })
	p.startAudit()
	if len(p.config.Current().Sentinel) > 0 {
		p.Go(p.followSentinels)
	}
	p.Go(func(ctx context.Context) {
		for ctx.Err() == nil {
			changed := p.changed.next()
			if next := p.Topology(); next.Epoch != current.Epoch {
				p.leave(current, next)
				publish(next)
				p.watchShards(next)
				p.published.fire()
				current = next
			}
			wait(ctx, changed, time.Hour)
		}
	})
}

func (p *Plane) logDifferences() {
	settings := p.config.Current()
	if p.store == nil {
		return
	}
	for _, command := range p.Topology().Differences(&settings.Fleet, settings.Mode == config.Up) {
		p.log.Warn("the settings differ from the stored topology, which rules", "to_apply_them", command)
	}
}

// leave ends what belongs to one topology and not to the next.
func (p *Plane) leave(current, next *topology.Topology) {
	p.moves.Follow(next)
	for _, was := range current.Shards {
		now, err := next.Shard(was.Name)
		for _, addr := range was.Nodes() {
			if err != nil || !slices.Contains(now.Nodes(), addr) || addr == was.Primary && addr != now.Primary {
				p.clients.Forget(addr)
			}
			if next.ShardAt(addr) == "" {
				p.releases.Forget(addr)
			}
		}
	}
}

// Close ends the background work, and waits for it.
func (p *Plane) Close() {
	p.spawning.Lock()
	p.cancel()
	p.spawning.Unlock()
	p.clients.Close()
	p.goroutines.Wait()
	p.source.Close()
}

// Go runs a task on a goroutine that Close waits for, unless the plane is closed.
func (p *Plane) Go(task func(context.Context)) {
	p.spawning.RLock()
	defer p.spawning.RUnlock()
	if p.ctx.Err() == nil {
		p.goroutines.Go(func() { task(p.ctx) })
	}
}

// Topology returns the newest topology.
func (p *Plane) Topology() *topology.Topology { return p.source.Topology() }

// Login returns that for a node.
func (p *Plane) Login(addr string) config.Login { return p.clients.Login(addr) }

// ClientName is what the proxy's connections must show in CLIENT LIST.
func (p *Plane) ClientName() string { return p.self.Name() }

// Acknowledge says that no loop has anything under way by an epoch before this
// one. It does not block.
func (p *Plane) Acknowledge(epoch uint64) {
	p.taken.Store(epoch)
	if p.store != nil {
		p.moves.Acknowledge(epoch)
	}
}

// errUnchanged is how an edit says that there is nothing to store.
var errUnchanged = errors.New("nothing to change")

// update stores an edit of the newest topology. The edit runs again if another
// change comes first.
func (p *Plane) update(ctx context.Context, edit func(next *topology.Topology) error) error {
	if p.store == nil {
		return fmt.Errorf("the topology follows %s; change it there", p.source)
	}
	for {
		current := p.Topology()
		next := current.Next()
		if err := edit(next); errors.Is(err, errUnchanged) {
			return nil
		} else if err != nil {
			return err
		}
		next.FollowRuns(current)
		next.CountGeneration(current)
		if err := next.Check(); err != nil {
			return err
		}
		if err := p.store.Save(ctx, next); !errors.Is(err, source.ErrConflict) {
			return err
		}
	}
}

// signal wakes any number of goroutines. The zero value is ready.
type signal struct {
	mu      sync.Mutex
	waiting chan struct{}
}

// next returns a channel that the next fire closes.
func (s *signal) next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

func (s *signal) fire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}

// wait returns when ctx ends, event (which may be nil) is ready, or limit has passed.
func wait(ctx context.Context, event <-chan struct{}, limit time.Duration) {
	select {
	case <-ctx.Done():
	case <-event:
	case <-time.After(limit):
	}
}
