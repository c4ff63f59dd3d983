package move

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// The least time between checkpoints while sources are being scanned.
const (
	checkpointRest = time.Second
	// restFactor keeps them to a part of the time, as each may write snapshots.
	restFactor = 4
)

// checkpointer ends rounds, and then the move.
type checkpointer struct {
	*driver
	watcher *watcher
	scanner *scanner
	scanned []int // sources that are finished, and not yet stored as emptied
	emptied int   // of scanner.sources
}

// run returns nil once the move is complete.
func (c *checkpointer) run(ctx context.Context) error {
	if err := c.clearSpent(ctx); err != nil {
		return err
	}
	for rest := checkpointRest; c.emptied < len(c.scanner.sources) || len(c.t.Move.Detours) > 0; {
		if c.collect(ctx, rest); ctx.Err() != nil {
			return ctx.Err()
		}
		if err := c.watcher.awaitSafety(ctx); err != nil {
			return err
		}
		began := time.Now()
		if err := c.checkpoint(ctx); err != nil {
			return err
		}
		c.note(ctx, "checkpoint", nil)
		rest = max(checkpointRest, restFactor*time.Since(began))
	}
	return c.finish(ctx)
}

// collect notes the sources that finish, until all have or the time is up.
func (c *checkpointer) collect(ctx context.Context, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for len(c.scanned) == 0 || c.emptied+len(c.scanned) < len(c.scanner.sources) {
		select {
		case source := <-c.scanner.finished:
			c.scanned = append(c.scanned, source)
		case <-timer.C:
			return
		case <-ctx.Done():
			return
		}
	}
}

// current returns the move as it is stored now.
func (c *checkpointer) current() (*topology.Move, error) {
	if t := c.fleet.Topology(); t.Generation == c.number {
		return t.Move, nil
	}
	return nil, ErrOutdated
}

// checkpoint begins a round, makes all of the earlier ones safe, and drops what they kept.
func (c *checkpointer) checkpoint(ctx context.Context) error {
	shards := c.involved(c.openPairs())
	used, err := c.anyLists(ctx, shards)
	if err != nil || !used && len(c.scanned) == 0 {
		return err
	}
	var round uint64
	err = c.update(func(next *topology.Topology) error {
		round, next.Move.Spent, next.Move.Saved = next.Epoch, nil, next.Move.Saved || used
		next.Move.Rounds = append(next.Move.Rounds, round)
		return ctx.Err()
	})
	if err == nil {
		err = c.awaitProxies(ctx, round)
	}
	if err == nil {
		err = cmp.Or(c.each(shards, func(shard int) error { return c.endTransfers(ctx, shard) })...)
	}
	if err == nil {
		used, err = c.anyLists(ctx, shards)
	}
	if used = used || c.t.Move.Shaken; err == nil && used { // a turn that brings originals back leaves no list
		// A shard's log or replicas may go while the others are being waited for.
		err = cmp.Or(c.secure(ctx, shards), c.watcher.look(ctx).unsafe)
	}
	if err != nil {
		return err
	}
	err = c.update(func(next *topology.Topology) error {
		m := next.Move
		at := slices.Index(m.Rounds, round)
		if at < 0 {
			return ErrOutdated
		}
		m.Spent, m.Rounds, m.Saved = append(m.Spent, m.Rounds[:at]...), m.Rounds[at:], m.Saved || used
		for _, source := range c.scanned {
			m.Emptied = append(m.Emptied, c.name(source))
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	c.emptied, c.scanned = c.emptied+len(c.scanned), nil
	return c.clearSpent(ctx)
}

// anyLists reports whether a transfer may have written since the last checkpoint.
func (c *checkpointer) anyLists(ctx context.Context, shards []int) (used bool, err error) {
	m, err := c.current()
	if err != nil {
		return false, err
	}
	if m.Waives(fleetstatus.Rights) {
		return len(c.scanned) > 0, nil
	}
	for i := 0; err == nil && !used && i < len(shards); i++ {
		err = c.eachDatabase(ctx, shards[i], func(_ int, conn node.Conn) error {
			count, err := node.Ask(ctx, conn, append([]string{"EXISTS"}, Lists(m)...)...)
			used = used || count.Int > 0
			return err
		})
	}
	return used, err
}

// Lists returns the names of the lists that a move may have in any database of any shard.
func Lists(m *topology.Move) []string {
	names := []string{transfer.Sending}
	for _, round := range slices.Concat(m.Rounds, m.Spent) {
		names = append(names, transfer.Received(round))
	}
	return names
}

// endTransfers finishes the transfers from a shard that movers have left half done, whose
// lists are about to go.
func (c *checkpointer) endTransfers(ctx context.Context, shard int) error {
	if len(listedRounds(c.t.Move)) == 0 {
		return nil
	}
	if err := c.fleet.Fence(ctx, c.t.Shards[shard].Primary, c.t.Move.Turn); err != nil {
		return err
	}
	dbs, err := c.databases(ctx, shard)
	for i := 0; err == nil && i < len(dbs); i++ {
		var listed []string
		err = c.with(ctx, shard, dbs[i], func(conn node.Conn) error {
			return transfer.ScanSet(ctx, conn, transfer.Sending, func(keys []string) error {
				listed = append(listed, keys...)
				return nil
			})
		})
		if err != nil || len(listed) == 0 {
			continue
		}
		if err = c.pull(ctx, dbs[i], listed); err == nil {
			err = c.with(ctx, shard, dbs[i], func(conn node.Conn) error {
				_, err := node.Ask(ctx, conn, append([]string{"SREM", transfer.Sending}, listed...)...)
				return err
			})
		}
	}
	return err
}

func (c *checkpointer) secure(ctx context.Context, shards []int) error {
	return cmp.Or(c.each(shards, func(shard int) error {
		if s := &c.t.Shards[shard]; len(c.watcher.health(shard).InStep) < len(s.Replicas) {
			c.note(ctx, "replicas "+s.Name, fmt.Errorf("a replica of shard %s has to catch up, or to have been out for failover-max-loss", s.Name))
			defer c.note(ctx, "replicas "+s.Name, nil)
		}
		err := c.with(ctx, shard, 0, func(conn node.Conn) error { return Secure(ctx, c.fleet, c.t, shard, conn) })
		if _, lost := errors.AsType[*node.Lost](err); err == nil || !lost && c.t.Move.Waives(fleetstatus.Durability) {
			return nil
		}
		return fmt.Errorf("cannot make the moved keys safe on shard %s: %w; mend that, or see `warmfront shard resume --force`", c.name(shard), err)
	})...)
}

// clearSpent deletes the lists and originals of the spent rounds.
func (c *checkpointer) clearSpent(ctx context.Context) error {
	m, err := c.current()
	if err != nil || len(m.Spent) == 0 || len(listedRounds(m)) == 0 || len(m.Away()) > 0 {
		return err
	}
	if err := c.awaitProxies(ctx, c.fleet.Topology().Epoch); err != nil { // so that none still adds to them
		return err
	}
	for _, shard := range c.parties() {
		err := c.eachDatabase(ctx, shard, func(db int, conn node.Conn) error { return c.clearRounds(ctx, shard, db, conn, m.Spent) })
		if err != nil {
			return fmt.Errorf("cannot delete the originals of keys that shard %s has: %w", c.name(shard), err)
		}
	}
	return nil
}

func (c *checkpointer) clearRounds(ctx context.Context, taker, db int, conn node.Conn, rounds []uint64) error {
	var lists []string
	for _, round := range rounds {
		list := transfer.Received(round)
		if lists = append(lists, list); !c.t.Move.Keeps {
			continue
		}
		err := transfer.ScanSet(ctx, conn, list, func(keys []string) error {
			if err := c.dropOriginals(ctx, taker, db, round, keys); err != nil {
				return err
			}
			_, err := node.Ask(ctx, conn, append([]string{"SREM", list}, keys...)...) // DBSIZE counts originals by it
			return err
		})
		if err != nil {
			return err
		}
	}
	return transfer.Remove(ctx, conn, lists, false, 0)
}

func (c *checkpointer) dropOriginals(ctx context.Context, taker, db int, round uint64, keys []string) error {
	originals := make([][]string, len(c.t.Shards))
	for _, key := range keys {
		pair := c.placer.Ends(db, []byte(key))
		if pair.From == taker {
			pair = pair.Reverse()
		}
		originals[pair.From] = append(originals[pair.From], transfer.Kept(round, key))
	}
	for giver, names := range originals {
		if len(names) == 0 || giver == taker || slices.Contains(c.t.Move.Lost, c.name(giver)) {
			continue
		}
		if err := c.with(ctx, giver, db, func(conn node.Conn) error { return transfer.Remove(ctx, conn, names, false, 0) }); err != nil {
			return err
		}
	}
	return nil
}

// finish leaves no hidden key on a shard or in its files and replicas, as nothing would hide it afterwards.
func (c *checkpointer) finish(ctx context.Context) error {
	m, err := c.current()
	if err != nil {
		return err
	}
	shards := c.parties()
	err = cmp.Or(c.each(shards, func(shard int) error { return c.sweep(ctx, shard, m) })...)
	if err == nil && (m.Saved || m.Shaken) {
		err = c.secure(ctx, shards)
	}
	if err == nil {
		err = c.update(func(next *topology.Topology) error { next.Finish(); return ctx.Err() })
	}
	if err == nil {
		c.log.Info("the move is complete", "keys", c.moved.Load())
	}
	return err
}

func (c *checkpointer) sweep(ctx context.Context, shard int, m *topology.Move) error {
	err := c.eachDatabase(ctx, shard, func(_ int, conn node.Conn) error {
		drop := func(names []string) error { return transfer.Remove(ctx, conn, names, false, 0) }
		if m.Shaken || m.Keeps && m.Saved { // lists may have been lost, or have come back
			return transfer.ScanHidden(ctx, conn, transfer.PartialPrefix, drop)
		}
		return drop(Lists(m))
	})
	if _, refused := errors.AsType[*node.Refusal](err); err != nil && (!refused || !m.Waives(fleetstatus.Rights)) {
		return fmt.Errorf("cannot clear up on shard %s: %w; if it is lost for good, see `warmfront shard remove --force`", c.name(shard), err)
	}
	return nil
}
