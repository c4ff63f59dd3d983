package control

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/errgroup"

	"warmfront/router/internal/topology"
)

// preparePatience is how long proxies may take before the move says so.
const preparePatience = 5 * time.Second

// prepare makes sure that no proxy can still touch a moving key at its source.
func (m *mover) prepare(ctx context.Context, t *topology.Topology, placer *topology.Placer) error {
	patience, cancel := context.WithTimeout(ctx, preparePatience)
	defer cancel()
	if err := m.awaitProxies(patience, m.began); err != nil {
		return err
	}
	gives, gets := placer.Flows()
	var fences errgroup.Group
	for i, shard := range t.Shards {
		if gives[i] || gets[i] {
			fences.Go(m.contained(func() error { return m.fence(ctx, shard.Primary, m.began) }))
		}
	}
	if err := fences.Wait(); err != nil {
		return err
	}
	if err := m.copyFunctions(ctx, t, gives, gets); err != nil {
		return err
	}
	m.problem.Store(nil)
	return m.advance(ctx, t, func(next *topology.Topology) { next.Move.Phase = topology.Moving })
}

// copyFunctions gives each destination the libraries of the sources, which may be
// the last to have them.
func (m *mover) copyFunctions(ctx context.Context, t *topology.Topology, gives, gets []bool) error {
	ctx, cancel := context.WithTimeout(ctx, m.patience())
	defer cancel()
	code := map[string]string{}
	for i, shard := range t.Shards {
		if !gives[i] {
			continue
		}
		// A server that refuses the question is too old to have functions.
		libraries, _ := m.clients.Admin(shard.Primary).FunctionList(ctx, redis.FunctionListQuery{WithCode: true}).Result()
		for _, library := range libraries {
			code[library.Name] = library.Code
		}
	}
	for i, shard := range t.Shards {
		for name, text := range code {
			if !gets[i] {
				break
			}
			err := m.clients.Admin(shard.Primary).FunctionLoad(ctx, text).Err()
			if err != nil && !strings.Contains(err.Error(), "already exists") {
				return fmt.Errorf("cannot load the library %s on shard %s: %w", name, shard.Name, err)
			}
		}
	}
	return nil
}
