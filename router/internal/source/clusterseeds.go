package source

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/router/internal/node"
)

// A node in a container or behind NAT may list an address that leads nowhere from here. If
// the `cluster` setting names that node, the address that was dialled takes its place.

// seedPoll is how often that is looked into again.
const seedPoll = 5 * time.Second

// detours gives, by a node's id, the address to use in place of its listed one.
type detours map[string]string

// followSeeds keeps the detours current. It is apart from follow, which a dead address must not delay.
func (c *Cluster) followSeeds(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(seedPoll):
			c.checkSeeds(ctx)
		}
	}
}

// checkSeeds asks each node in the settings who it is. One that does not answer keeps its detour.
func (c *Cluster) checkSeeds(ctx context.Context) {
	known := *c.detours.Load()
	next := maps.Clone(known)
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, seed := range c.config.Current().Cluster {
		asking.Go(func() {
			own, err := c.ownLine(ctx, seed)
			if err != nil {
				return
			}
			dead := own.addr != seed && !c.leadsTo(ctx, own.addr, own.id)
			mu.Lock()
			defer mu.Unlock()
			maps.DeleteFunc(next, func(id, addr string) bool { return addr == seed && (id != own.id || !dead) })
			if dead && next[own.id] == "" && ctx.Err() == nil {
				next[own.id] = seed
				c.log.Warn("a cluster node is not found at the address that it lists; using the one that was dialled", "listed", own.addr, "dialled", seed)
			}
		})
	}
	asking.Wait()
	c.detours.Store(&next)
}

// leadsTo reports whether the node with an id may be at an address. An error reply could be its own.
func (c *Cluster) leadsTo(ctx context.Context, addr, id string) bool {
	found, err := c.ownLine(ctx, addr)
	reply, replied := errors.AsType[redis.Error](err)
	return err == nil && found.id == id || replied && !strings.Contains(reply.Error(), "cluster support disabled")
}

// ownLine returns what the node at an address says of itself.
func (c *Cluster) ownLine(ctx context.Context, addr string) (clusterNode, error) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Current().ShardConnectTimeout)
	defer cancel()
	clients := node.NewClients(c.config, c.self, nil) // its own, as a failure closes them
	clients.ShardAt = c.shardAt
	defer clients.Close()
	reply, err := clients.Admin(addr).ClusterNodes(ctx).Result()
	if err != nil {
		return clusterNode{}, err
	}
	for line := range strings.Lines(reply) {
		if n, err := parseClusterNode(line, addr); err == nil && n.is("myself") {
			return n, nil
		}
	}
	return clusterNode{}, errors.New("its answer to CLUSTER NODES has no line for itself")
}
