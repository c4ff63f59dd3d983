// Package sentinel asks Redis Sentinels which node is the primary of each group.
//
// A Sentinels belongs to one goroutine, but any may close it.
package sentinel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
)

// Group is a primary with its replicas, under the name that the Sentinels know it by.
type Group struct {
	Name     string
	Primary  string
	Replicas []string // sorted
	// epoch is Sentinel's config-epoch, which grows with each failover.
	epoch uint64
}

// Has reports whether a node is in the group.
func (g Group) Has(addr string) bool { return g.Primary == addr || slices.Contains(g.Replicas, addr) }

// Sentinels is the clients of those in the settings.
type Sentinels struct {
	config  *config.Store
	clients []*redis.Client
	known   map[string]Group
}

// Connect does not wait for any Sentinel.
func Connect(cfg *config.Store) *Sentinels {
	s := &Sentinels{config: cfg}
	for _, addr := range cfg.Current().Sentinel {
		s.clients = append(s.clients, node.NewSentinelClient(cfg, addr))
	}
	return s
}

// Close ends the questions under way. It may be called more than once.
func (s *Sentinels) Close() {
	for _, client := range s.clients {
		client.Close()
	}
}

// Groups asks every Sentinel, and returns the newest account of each group, sorted
// by name. It fails if none knows a group.
func (s *Sentinels) Groups(ctx context.Context) ([]Group, error) {
	ctx, cancel := context.WithTimeout(ctx, s.config.Current().ShardConnectTimeout)
	defer cancel()
	answers, failures := make([][]Group, len(s.clients)), make([]error, len(s.clients))
	var asking sync.WaitGroup
	for i, client := range s.clients {
		asking.Go(func() {
			if answers[i], failures[i] = ask(ctx, client); failures[i] != nil {
				failures[i] = fmt.Errorf("the Sentinel at %s: %w", client.Options().Addr, failures[i])
			}
		})
	}
	asking.Wait()
	heard, failure := slices.Concat(answers...), errors.Join(failures...)
	if len(heard) == 0 {
		return nil, cmp.Or(failure, errors.New("the Sentinels watch no primary"))
	}
	return s.merge(heard, failure == nil), nil
}

// merge keeps the highest epoch of each group. A Sentinel that has missed a failover
// must not undo it while the others are away, so what was heard earlier counts too,
// unless all have answered: then a lower epoch means that the group was set up anew.
func (s *Sentinels) merge(heard []Group, complete bool) []Group {
	if !complete {
		heard = slices.AppendSeq(heard, maps.Values(s.known))
	}
	s.known = map[string]Group{}
	for _, group := range heard {
		if best, found := s.known[group.Name]; !found || group.epoch > best.epoch {
			s.known[group.Name] = group
		}
	}
	return slices.SortedFunc(maps.Values(s.known), func(a, b Group) int { return cmp.Compare(a.Name, b.Name) })
}

// ask reads the epochs before the addresses, so that an address is never older than
// its epoch. SENTINEL MASTERS itself shows the old primary until a failover's very end.
func ask(ctx context.Context, client *redis.Client) ([]Group, error) {
	listed := redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "MASTERS")
	if err := client.Process(ctx, listed); err != nil {
		return nil, err
	}
	pipeline := client.Pipeline()
	primaries, replicas := map[string]*redis.StringSliceCmd{}, map[string]*redis.MapStringStringSliceCmd{}
	for _, fields := range listed.Val() {
		name := fields["name"]
		primaries[name] = redis.NewStringSliceCmd(ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
		replicas[name] = redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "SLAVES", name)
		_ = pipeline.BatchProcess(ctx, primaries[name], replicas[name]) // Exec gives the errors
	}
	if _, err := pipeline.Exec(ctx); err != nil {
		return nil, err
	}
	var groups []Group
	for _, fields := range listed.Val() {
		name := fields["name"]
		primary := primaries[name].Val()
		epoch, err := strconv.ParseUint(fields["config-epoch"], 10, 64)
		if err != nil || len(primary) != 2 {
			return nil, fmt.Errorf("its account of the group %.64q is malformed", name)
		}
		group := Group{Name: name, Primary: net.JoinHostPort(primary[0], primary[1]), epoch: epoch}
		for _, member := range append(replicas[name].Val(), fields) {
			if addr := net.JoinHostPort(member["ip"], member["port"]); !group.Has(addr) {
				group.Replicas = append(group.Replicas, addr)
			}
		}
		slices.Sort(group.Replicas)
		groups = append(groups, group)
	}
	return groups, nil
}
