package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/errgroup"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/server/info"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// rehearsalTime gives up on a shard whose writes are paused.
const rehearsalTime = time.Second

// inspection is the checks before a move.
type inspection struct {
	*change
	next    *topology.Topology
	placer  *topology.Placer
	pairs   []topology.Pair // those that keys are to take
	rounds  []*failover.Round
	healths []move.Health
	surveys []survey
}

// preflight checks that the move in next can be carried out and loses nothing, and
// estimates how many keys it moves.
func (c *change) preflight(ctx context.Context, next *topology.Topology, placer *topology.Placer) (keys int64, err error) {
	beacon := *next
	beacon.Epoch = c.Topology().Epoch // a probe must not show an epoch that is not stored
	x := &inspection{change: c, next: next, placer: placer, rounds: c.probeFleet(ctx, &beacon), surveys: make([]survey, len(next.Shards))}
	x.pairs = slices.DeleteFunc(slices.Clone(placer.Pairs()), func(pair topology.Pair) bool { return !placer.Open(pair) })
	for i, round := range x.rounds {
		if x.healths = append(x.healths, c.healthOf(ctx, round)); !x.gives(i) && !x.gets(i) {
			continue
		}
		if err := x.checkShard(i); err != nil {
			return 0, fmt.Errorf("shard %s (%s): %w", round.Shard.Name, round.Shard.Primary, err)
		}
		next.NoteRun(round.Shard.Name, x.healths[i].Run(), false)
	}
	if err := c.checkAlone(ctx, next); err != nil {
		return 0, err
	}
	surveys, surveying := errgroup.WithContext(ctx)
	for i := range x.surveys {
		surveys.Go(func() error { return x.survey(surveying, i) })
	}
	if err := surveys.Wait(); err != nil {
		return 0, err
	}
	for i := range x.surveys {
		keys += x.surveys[i].leaving
		x.checkRoom(i)
		x.checkClientRights(ctx, i)
	}
	for _, pair := range x.pairs {
		x.checkDurability(pair)
	}
	if err := x.rehearse(ctx); err != nil {
		return 0, err
	}
	fitting := c.newFitting(next, placer, x.healths)
	for _, pair := range x.pairs {
		if err := fitting.checkMove(ctx, pair); err != nil {
			return 0, fmt.Errorf("cannot check what shard %s is to get from %s: %w", x.name(pair.To), x.name(pair.From), err)
		}
	}
	return keys, nil
}

func (x *inspection) gives(shard int) bool {
	return slices.ContainsFunc(x.pairs, func(pair topology.Pair) bool { return pair.From == shard })
}

func (x *inspection) gets(shard int) bool {
	return slices.ContainsFunc(x.pairs, func(pair topology.Pair) bool { return pair.To == shard })
}

func (x *inspection) name(shard int) string { return x.next.Shards[shard].Name }

// checkShard returns why a shard cannot take part in a move, even by force.
func (x *inspection) checkShard(i int) error {
	round, isNew := x.rounds[i], x.next.Layout.Member(x.name(i)) == nil
	switch err := x.healths[i].Unusable; {
	case err != nil && !isNew && x.next.Move.To.Member(x.name(i)) == nil:
		return fmt.Errorf("a move needs it: %w; if it is lost for good, --force gives up its keys", err)
	case err != nil:
		return fmt.Errorf("a move needs it: %w", err)
	case round.Primary.Cluster:
		return errors.New("it is a node of a Redis Cluster; start it with cluster-enabled no")
	case !isNew:
		return nil
	}
	for _, other := range x.rounds {
		for _, report := range reportsOf(other) {
			for addr, own := range reportsOf(round) {
				if other != round && report.RunID == own.RunID && report.RunID != "" {
					return fmt.Errorf("the server at %s is already part of shard %s", addr, other.Shard.Name)
				}
			}
		}
	}
	if keys := round.Primary.Keys; keys > 0 {
		return fmt.Errorf("it is not empty (%d keys), and a new shard must be. If they are this fleet's or are wanted, do not erase them. %s. "+
			"Only if they are not needed, FLUSHALL on it", keys, missingWaysOn)
	}
	return nil
}

func (x *inspection) checkRoom(shard int) {
	h := &x.healths[shard]
	if x.gives(shard) && h.Tight() {
		x.note("shard " + x.name(shard) + " is near the limit at which it evicts. The move starts slowly, may make it evict some keys, and keeps no originals")
	}
	if !x.gets(shard) || h.MaxMemory == 0 {
		return
	}
	need, evictable := int64(0), false
	for i := range x.surveys {
		need += x.surveys[i].bytes[shard] - x.surveys[shard].bytes[i]
		evictable = evictable || x.surveys[i].bytes[shard] > 0 && (!x.healths[i].Evicts || x.healths[i].MaxMemory == 0)
	}
	free := max(transfer.Usable(h.MaxMemory)-h.Memory, 0)
	text := fmt.Sprintf("shard %s has room for %s within its maxmemory, and is to get about %s", x.name(shard), info.HumanBytes(free), info.HumanBytes(max(need, 0)))
	switch {
	case need > free && h.Evicts:
		x.object(fleetstatus.Eviction, text+", so it would evict keys")
	case need > free:
		x.object(fleetstatus.Room, text)
	case h.Evicts && evictable:
		x.note("shard " + x.name(shard) + " evicts keys when it is full, and gets some from a shard that does not")
	}
}

func (x *inspection) checkDurability(pair topology.Pair) {
	round, healths := x.rounds[pair.To], x.healths
	unsynchronised := len(round.Replicas) > 0 && len(healths[pair.To].InStep) == 0
	willFollow := slices.ContainsFunc(round.Replicas, func(r node.Report) bool { return r.Reach == node.Answered && !r.IsReplica && r.Keys == 0 })
	if unsynchronised && willFollow && x.ownsFailover() {
		x.note("keys wait until a replica of shard " + x.name(pair.To) + " has synchronised")
		healths = slices.Clone(healths)
		healths[pair.To].InStep = []int64{0}
	}
	if text := move.Shortfall(x.next, pair, healths); text != "" {
		x.object(fleetstatus.Durability, text)
	}
}

// checkClientRights tries what it takes to cut off earlier transfers and lost proxies, and to
// take a snapshot, in forms that do neither.
func (x *inspection) checkClientRights(ctx context.Context, shard int) {
	if !x.gives(shard) && !x.gets(shard) {
		return
	}
	const nobody = "9223372036854775807"
	ctx, cancel := context.WithTimeout(ctx, x.patience())
	defer cancel()
	admin := x.clients.Admin(x.next.Shards[shard].Primary)
	if err := cmp.Or(admin.Do(ctx, "CLIENT", "LIST", "TYPE", "pubsub").Err(), admin.ClientKillByFilter(ctx, "ID", nobody).Err()); err != nil {
		x.object(fleetstatus.Rights, fmt.Sprintf("shard %s refuses CLIENT LIST or CLIENT KILL, which a move needs: %v", x.name(shard), err))
	}
	if h := &x.healths[shard]; h.SavePoints && !h.AppendOnly {
		if err := admin.Do(ctx, "BGSAVE", "not", "now").Err(); err != nil && (redis.HasErrorPrefix(err, "NOPERM") || strings.Contains(err.Error(), "unknown command")) {
			x.object(fleetstatus.Durability, fmt.Sprintf("shard %s has save points but refuses BGSAVE, which makes moved keys safe: %v", x.name(shard), err))
		}
	}
}

// rehearse takes each shard through a transfer, as a source and as a destination.
func (x *inspection) rehearse(ctx context.Context) error {
	gave, got := map[int]bool{}, map[int]bool{}
	for _, pair := range x.pairs {
		if gave[pair.From] && got[pair.To] {
			continue
		}
		gave[pair.From], got[pair.To] = true, true
		db := slices.Max(append(slices.Collect(maps.Keys(x.healths[pair.From].KeysByDB)), 0))
		brief, cancel := context.WithTimeout(ctx, rehearsalTime)
		err := x.withConn(brief, x.next.Shards[pair.From].Primary, db, func(from node.Conn) error {
			return x.withConn(brief, x.next.Shards[pair.To].Primary, db, func(to node.Conn) error { return transfer.Rehearse(brief, from, to) })
		})
		if cancel(); errors.Is(brief.Err(), context.DeadlineExceeded) {
			x.note(fmt.Sprintf("the rights on %s and %s were not tried, as one of them takes no writes now", x.name(pair.From), x.name(pair.To)))
			continue
		}
		if err := x.judgeRehearsal(pair, err); err != nil {
			return err
		}
	}
	return nil
}

func (x *inspection) judgeRehearsal(pair topology.Pair, err error) error {
	text := fmt.Sprintf("keys could not go from %s to %s: %v", x.name(pair.From), x.name(pair.To), err)
	switch refusal, refused := errors.AsType[*node.Refusal](err); {
	case errors.Is(err, transfer.ErrFormat):
		x.note(fmt.Sprintf("shard %s cannot read the DUMP format of %s, so values are converted on their way", x.name(pair.To), x.name(pair.From)))
	case !refused:
		return err
	case refusal.Command == "SELECT":
		x.object(fleetstatus.Formats, text+"; give it as many databases")
	case refusal.HasCode("OOM"):
		x.object(fleetstatus.Room, text)
	case refusal.HasCode("MISCONF") || refusal.HasCode("NOREPLICAS"):
		x.object(fleetstatus.Durability, text)
	default:
		x.object(fleetstatus.Rights, text)
	}
	return nil
}
