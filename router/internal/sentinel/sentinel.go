// Package sentinel asks Redis Sentinels which node is the primary of each group, and
// decides whom to believe.
//
// A Sentinels belongs to one goroutine.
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
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	// stragglerTime is how long a round goes on after its first account. An answer that
	// comes later counts in the next.
	stragglerTime = 200 * time.Millisecond
	maxPeers      = 64
)

// Group is one Sentinel's account of a primary and its replicas.
type Group struct {
	Name     string
	Primary  string
	Replicas []string // sorted
	// Epoch is Sentinel's config-epoch, which grows with each failover.
	Epoch uint64
	// Source is the Sentinel that gave the account.
	Source topology.Peer

	listed bool            // the source is in the settings
	peers  []topology.Peer // the others that watch the group
}

// Has reports whether a node is in the group.
func (g Group) Has(addr string) bool { return g.Primary == addr || slices.Contains(g.Replicas, addr) }

// Sentinels is the clients of those in the settings, and of their peers.
type Sentinels struct {
	config  *config.Store
	clients map[topology.Peer]*redis.Client // a listed one has no ID
	asked   map[topology.Peer]bool          // its answer is outstanding
	answers chan answer
	closed  chan struct{}
	asking  sync.WaitGroup
}

type answer struct {
	from   topology.Peer
	groups []Group
	err    error
}

// Connect does not wait for any Sentinel.
func Connect(cfg *config.Store) *Sentinels {
	return &Sentinels{
		config: cfg, clients: map[topology.Peer]*redis.Client{}, asked: map[topology.Peer]bool{},
		answers: make(chan answer), closed: make(chan struct{}),
	}
}

// Close ends the questions under way.
func (s *Sentinels) Close() {
	close(s.closed)
	for _, client := range s.clients {
		client.Close()
	}
	s.asking.Wait()
}

// Ask returns the accounts of the listed Sentinels and of some peers. It fails if there are none.
func (s *Sentinels) Ask(ctx context.Context, peers []topology.Peer) (heard []Group, err error) {
	listed := s.config.Current().Sentinel
	members := slices.DeleteFunc(slices.Clone(peers), func(p topology.Peer) bool { return slices.Contains(listed, p.Addr) })
	for _, addr := range listed {
		members = append(members, topology.Peer{Addr: addr})
	}
	for member, client := range s.clients {
		if !slices.Contains(members, member) {
			client.Close()
			delete(s.clients, member)
		}
	}
	for _, member := range members {
		s.question(ctx, member)
	}
	failures := map[string]error{}
	for late := (<-chan time.Time)(nil); len(s.asked) > 0; {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-late:
			return heard, nil
		case a := <-s.answers:
			delete(s.asked, a.from)
			if heard = append(heard, a.groups...); a.err != nil {
				failures[a.from.Addr] = fmt.Errorf("the Sentinel at %s: %w", a.from.Addr, a.err)
			} else if late == nil && len(heard) > 0 {
				late = time.After(stragglerTime)
			}
		}
	}
	if len(heard) > 0 {
		return heard, nil
	}
	for _, addr := range slices.Sorted(maps.Keys(failures)) {
		err = errors.Join(err, failures[addr])
	}
	return nil, cmp.Or(err, errors.New("the Sentinels watch no primary"))
}

// question asks a Sentinel, unless it has yet to answer.
func (s *Sentinels) question(ctx context.Context, member topology.Peer) {
	if s.asked[member] {
		return
	}
	if s.clients[member] == nil {
		s.clients[member] = node.NewSentinelClient(s.config, member.Addr)
	}
	client := s.clients[member]
	s.asked[member] = true
	s.asking.Go(func() {
		ctx, cancel := context.WithTimeout(ctx, s.config.Current().ShardConnectTimeout)
		defer cancel()
		groups, err := ask(ctx, client, member)
		select {
		case s.answers <- answer{member, groups, err}:
		case <-s.closed:
		}
	})
}

// Newest returns the account with the highest epoch of each group, sorted by name.
func Newest(heard []Group) []Group {
	sorted := slices.SortedFunc(slices.Values(heard), func(a, b Group) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(b.Epoch, a.Epoch))
	})
	return slices.CompactFunc(sorted, func(a, b Group) bool { return a.Name == b.Name })
}

// Peers returns the Sentinels to know from now on, given the accounts that were believed.
// One that neither answers nor is named is forgotten only if those were complete: of every shard.
func Peers(known []topology.Peer, believed []Group, complete bool) []topology.Peer {
	ids := map[string]string{}
	for _, group := range believed {
		for _, peer := range group.peers {
			ids[peer.Addr] = max(ids[peer.Addr], peer.ID) // the same in whichever order they answer
		}
	}
	for _, peer := range known {
		answered := slices.ContainsFunc(believed, func(g Group) bool { return g.Source == peer })
		if _, named := ids[peer.Addr]; answered || !named && (!complete || len(ids) == 0) {
			ids[peer.Addr] = peer.ID
		}
	}
	var peers []topology.Peer
	for _, addr := range slices.Sorted(maps.Keys(ids)) {
		peers = append(peers, topology.Peer{Addr: addr, ID: ids[addr]})
	}
	return peers[:min(len(peers), maxPeers)]
}

// ask reads the epochs before the addresses, so that an address is never older than
// its epoch. SENTINEL MASTERS itself shows the old primary until a failover's very end.
func ask(ctx context.Context, client *redis.Client, member topology.Peer) ([]Group, error) {
	if member.ID != "" {
		id, err := client.Do(ctx, "SENTINEL", "MYID").Text()
		if _, refused := errors.AsType[redis.Error](err); err != nil && !refused { // as it is before Redis 6.2
			return nil, err
		} else if err == nil && id != member.ID {
			return nil, errors.New("it is not the one that was there before")
		}
	}
	listed := redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "MASTERS")
	if err := client.Process(ctx, listed); err != nil {
		return nil, err
	}
	pipeline := client.Pipeline()
	primaries, replicas := map[string]*redis.StringSliceCmd{}, map[string]*redis.MapStringStringSliceCmd{}
	peers := map[string]*redis.MapStringStringSliceCmd{}
	for _, fields := range listed.Val() {
		name := fields["name"]
		peers[name] = redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "SENTINELS", name)
		primaries[name] = redis.NewStringSliceCmd(ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
		replicas[name] = redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "SLAVES", name)
		_ = pipeline.BatchProcess(ctx, primaries[name], replicas[name], peers[name]) // each command gets its error
	}
	_, _ = pipeline.Exec(ctx) // a Sentinel may refuse to name its peers
	var groups []Group
	for _, fields := range listed.Val() {
		name := fields["name"]
		if err := cmp.Or(primaries[name].Err(), replicas[name].Err()); err != nil {
			return nil, err
		}
		primary := primaries[name].Val()
		epoch, err := strconv.ParseUint(fields["config-epoch"], 10, 64)
		if err != nil || len(primary) != 2 {
			return nil, fmt.Errorf("its account of the group %.64q is malformed", name)
		}
		group := Group{Name: name, Primary: net.JoinHostPort(primary[0], primary[1]), Epoch: epoch, Source: member, listed: member.ID == ""}
		for _, peer := range peers[name].Val() {
			if peer["port"] != "0" && peer["runid"] != "" { // port 0 is that of one whose address another has taken
				group.peers = append(group.peers, topology.Peer{Addr: net.JoinHostPort(peer["ip"], peer["port"]), ID: peer["runid"]})
			}
		}
		for _, server := range append(replicas[name].Val(), fields) {
			if addr := net.JoinHostPort(server["ip"], server["port"]); !group.Has(addr) {
				group.Replicas = append(group.Replicas, addr)
			}
		}
		slices.Sort(group.Replicas)
		groups = append(groups, group)
	}
	return groups, nil
}
