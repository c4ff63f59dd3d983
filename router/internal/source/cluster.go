package source

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	// clusterPoll is how often a quiet cluster is asked for its slots.
	clusterPoll = 500 * time.Millisecond
	// clusterRest is the least time between two questions. Each new table empties the
	// hot tier, while an old one only costs some commands a redirection.
	clusterRest = 100 * time.Millisecond
)

// Cluster is the Source that follows a Redis Cluster.
type Cluster struct {
	config  *config.Store
	log     *slog.Logger
	self    node.Identity
	clients *node.Clients
	changed func()

	topology atomic.Pointer[topology.Topology]
	detours  atomic.Pointer[detours]
	doubts   chan string // the node to ask soon
	// informant is the node that answered last. Staying with one keeps the table from
	// swinging between two views while news goes round.
	informant string

	stop    context.CancelFunc
	running sync.WaitGroup
}

// OpenCluster reads the slots from one of the nodes in the settings.
func OpenCluster(cfg *config.Store, proxy string, log *slog.Logger, changed func()) (Source, error) {
	ctx, stop := context.WithCancel(context.Background())
	self := node.Identity{Store: proxy, Proxy: proxy}
	c := &Cluster{
		config: cfg, log: log, changed: changed, self: self, clients: node.NewClients(cfg, self, nil),
		doubts: make(chan string, 1), stop: stop,
	}
	c.clients.ShardAt = c.shardAt
	c.detours.Store(&detours{})
	c.checkSeeds(ctx)
	if err := c.refresh(ctx); err != nil {
		stop()
		c.clients.Close()
		return nil, fmt.Errorf("cannot read the slots of %s: %w", c, err)
	}
	c.running.Go(func() { c.follow(ctx) })
	c.running.Go(func() { c.followSeeds(ctx) })
	return c, nil
}

// Topology returns the cluster as last seen.
func (c *Cluster) Topology() *topology.Topology { return c.topology.Load() }

func (c *Cluster) shardAt(addr string) string {
	if t := c.Topology(); t != nil {
		return t.ShardAt(addr)
	}
	return ""
}

func (c *Cluster) String() string {
	return "the Redis Cluster at " + strings.Join(c.config.Current().Cluster, ", ")
}

// Close stops following.
func (c *Cluster) Close() {
	c.stop()
	c.clients.Close()
	c.running.Wait()
}

// Doubt says that the node at addr knows better than the topology. It does not block.
func (c *Cluster) Doubt(addr string) {
	select {
	case c.doubts <- addr:
	default:
	}
}

func (c *Cluster) follow(ctx context.Context) {
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case c.informant = <-c.doubts:
		case <-time.After(clusterPoll):
		}
		err := c.refresh(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			c.log.Warn("cannot read the cluster's slots; keeping those known", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
		case <-time.After(clusterRest):
		}
	}
}

// refresh takes the view of the first node that finds the cluster well or, if none
// does, of the first that answers.
func (c *Cluster) refresh(ctx context.Context) error {
	var seen *topology.Topology
	var failures []error
	for _, addr := range c.candidates() {
		view, well, err := c.ask(ctx, addr)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", addr, err))
		} else if well || seen == nil {
			seen, c.informant = view, addr
		}
		if well {
			break
		}
	}
	if seen == nil {
		return errors.Join(failures...)
	}
	current := c.Topology()
	if current != nil {
		seen.Epoch = current.Epoch
	}
	if !reflect.DeepEqual(seen, current) {
		seen.Epoch++
		c.topology.Store(seen)
		c.changed()
	}
	return nil
}

// candidates lists the nodes to ask, in order.
func (c *Cluster) candidates() (addrs []string) {
	add := func(more ...string) {
		for _, addr := range more {
			if addr != "" && !slices.Contains(addrs, addr) {
				addrs = append(addrs, addr)
			}
		}
	}
	add(c.informant)
	if t := c.Topology(); t != nil {
		for _, shard := range t.Shards {
			add(shard.Nodes()...)
		}
	}
	add(c.config.Current().Cluster...)
	return addrs
}

func (c *Cluster) ask(ctx context.Context, addr string) (view *topology.Topology, well bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Current().ShardConnectTimeout)
	defer cancel()
	pipeline := c.clients.Admin(addr).Pipeline()
	state, nodes := pipeline.ClusterInfo(ctx), pipeline.ClusterNodes(ctx)
	if _, err := pipeline.Exec(ctx); err != nil {
		c.clients.Forget(addr)
		return nil, false, err
	}
	view, err = parseCluster(nodes.Val(), addr, *c.detours.Load())
	return view, err == nil && strings.Contains(state.Val(), "cluster_state:ok"), err
}
