package control

import (
	"context"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file keeps each primary's mark current.

// The wait after a node has refused its mark doubles from one to the other.
const (
	firstMarkRetry = 250 * time.Millisecond
	lastMarkRetry  = 10 * time.Second
)

// markDue returns the mark to write on a round's primary, if any. One that tells of
// another layout, and not of an earlier one, is evidence against this topology, and stays.
func markDue(t *topology.Topology, round *failover.Round) (m mark.Mark, due bool) {
	serial, due := round.MarkDue()
	if serial == 0 || round.Shard.Switch == topology.Draining { // writes are paused then
		return m, false
	}
	borne, found := mark.Find(round.Primary.Marks, t.Fleet)
	if m = t.Mark(round.Shard.Name, serial); borne.LayoutEpoch == m.LayoutEpoch {
		m.Peers = topology.MergePeers(m.Peers, borne.Peers)
	}
	if !due && borne.LayoutEpoch >= t.LayoutEpoch && borne.Peers == m.Peers {
		return m, false
	}
	return m, !found || borne.LayoutEpoch < m.LayoutEpoch || borne.LayoutEpoch == m.LayoutEpoch && borne.Layout == m.Layout
}

func (p *Plane) writeMark(ctx context.Context, round *failover.Round, m mark.Mark) error {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	m.Pool = string(poolOf(p.config, p.Topology()))
	return p.clients.OnRun(ctx, round.Shard.Primary, round.Primary.RunID, func(conn *redis.Conn) error {
		return conn.FunctionLoadReplace(ctx, m.Code()).Err()
	})
}

// keepMark writes the primary's mark if that is due, and brings the round up to date. A
// node may refuse, as a full one does; the shard then does without.
func (w *watcher) keepMark(ctx context.Context, t *topology.Topology, round *failover.Round) error {
	if !w.checkAge(ctx, t, round) {
		return nil // the old mark is the only evidence
	}
	m, due := markDue(t, round)
	if !due || time.Now().Before(w.markAfter) && round.Primary.RunID == w.markRefuser {
		return nil
	}
	if err := w.writeMark(ctx, round, m); err != nil {
		if w.markRetry == 0 && ctx.Err() == nil {
			w.log.Info("cannot mark the primary for now", "shard", w.name, "error", err)
		}
		w.markRetry = min(max(2*w.markRetry, firstMarkRetry), lastMarkRetry)
		w.markAfter, w.markRefuser = time.Now().Add(w.markRetry), round.Primary.RunID
		return nil
	}
	w.markRetry = 0
	return w.refresh(ctx, t, round)
}

// checkAge looks once at each run of the primary, for data from before a move. It reports
// false if it has found such, and could not store that.
func (w *watcher) checkAge(ctx context.Context, t *topology.Topology, round *failover.Round) bool {
	if !shows(round.Primary) || round.Primary.RunID == w.agedRun {
		return true
	}
	if t.PredatesMove(w.name, round.Primary.Marks) {
		w.doubt(mismatchWarning, "the data of shard "+w.name+" is from before a move that gave it keys, as an old backup is, "+
			"so those keys are missing. Restore a later copy if there is one")
		if w.storeDoubts(ctx) != nil {
			return false
		}
	}
	w.agedRun = round.Primary.RunID
	return true
}

// remark restores the marks that a client's command has removed, and returns when it has tried.
func (p *Plane) remark(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	t := p.Topology()
	var marking sync.WaitGroup
	for i := range t.Shards {
		marking.Go(func() {
			shard := &t.Shards[i]
			round := &failover.Round{Shard: shard, Began: time.Now(), Replicas: make([]node.Report, len(shard.Replicas))}
			round.Primary = p.clients.Probe(ctx, shard.Primary, t.Epoch)
			p.brief(ctx, t, round)
			if m, due := markDue(t, round); due && !t.PredatesMove(shard.Name, round.Primary.Marks) {
				_ = p.writeMark(ctx, round, m) // the controller tries again
			}
		})
	}
	marking.Wait()
}
