package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// Moves returns the plane's part in moves.
func (p *Plane) Moves() *move.Engine { return p.moves }

// moveFleet is a Plane as a move.Fleet.
type moveFleet struct{ *Plane }

func (f moveFleet) Settings() *config.Settings { return f.config.Current() }

func (f moveFleet) Changed() <-chan struct{} { return f.changed.next() }

func (f moveFleet) Leading() bool { return f.standing().Leading }

func (f moveFleet) Update(ctx context.Context, edit func(*topology.Topology) error) error {
	return f.update(ctx, edit)
}

func (f moveFleet) Acknowledge(epoch uint64) { f.store.Acknowledge(epoch) }

func (f moveFleet) AwaitProxies(ctx context.Context, epoch uint64) error {
	return f.awaitProxies(ctx, epoch)
}

func (f moveFleet) Fence(ctx context.Context, addr string, epoch uint64) error {
	ctx, cancel := context.WithTimeout(ctx, f.patience())
	defer cancel()
	return cmp.Or(f.fence(ctx, addr, epoch), f.clients.EndTransfers(ctx, addr, epoch))
}

func (f moveFleet) Probe(ctx context.Context, t *topology.Topology, shard int) move.Health {
	return f.healthOf(ctx, f.probeShard(ctx, t, &t.Shards[shard]))
}

func (f moveFleet) NewPool(epoch uint64) move.Pool { return f.clients.NewPool(epoch) }

func (f moveFleet) Report(progress fleetstatus.Progress) { f.store.Report(progress) }

func (f moveFleet) Contain(work func() error) error { return f.contain(work) }

func (p *Plane) healthOf(ctx context.Context, round *failover.Round) move.Health {
	h := move.Health{Report: round.Primary, Unusable: usable(round)}
	h.Limits, h.LimitsKnown = p.limitsOf(ctx, round)
	maxLoss := p.config.Current().FailoverMaxLoss
	for i, replica := range round.Replicas {
		if replica.Reach == node.Answered && round.InStep(replica) {
			h.InStep = append(h.InStep, replica.Offset)
		} else if topology.At(round.Began).Sub(round.Known.Copy(round.Shard.Replicas[i]).Proven) > maxLoss {
			h.Lapsed++
		}
	}
	if h.Unusable == nil && !h.AppendOnly { // a server that will not say counts as having none
		h.SavePoints = p.clients.Admin(round.Shard.Primary).ConfigGet(ctx, "save").Val()["save"] != ""
	}
	return h
}

// usable returns why a primary's keys cannot be moved now.
func usable(round *failover.Round) error {
	switch primary := &round.Primary; {
	case primary.Reach != node.Answered:
		return primary.Err
	case primary.Loading:
		return errors.New("it is loading its data")
	case round.Shard.Switch != "":
		return nil // a move waits for that
	case primary.IsReplica:
		return fmt.Errorf("it is a replica of %s; name the primary first", primary.Follows)
	}
	return round.Whole()
}

// withConn runs work on a connection that belongs to no move.
func (p *Plane) withConn(ctx context.Context, addr string, db int, work func(node.Conn) error) error {
	pool := p.clients.NewPool(p.Topology().Epoch)
	defer pool.Close()
	conn, err := pool.Open(ctx, node.Target{Addr: addr, DB: db})
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(conn)
}

// scan gives visit each page of the clients' keys in one database of a node.
func (p *Plane) scan(ctx context.Context, addr string, db int, visit func(keys []string) error) error {
	return p.withConn(ctx, addr, db, func(conn node.Conn) error { return transfer.Scan(ctx, conn, visit) })
}

// secure returns once what some shards hold now is in their logs, snapshots and replicas.
func (p *Plane) secure(ctx context.Context, t *topology.Topology, shards []int) error {
	for _, shard := range shards {
		err := p.withConn(ctx, t.Shards[shard].Primary, 0, func(conn node.Conn) error {
			return move.Secure(ctx, moveFleet{p}, t, shard, conn)
		})
		if err != nil {
			return fmt.Errorf("shard %s: %w", t.Shards[shard].Name, err)
		}
	}
	return nil
}

func (p *Plane) moveStatus(t *topology.Topology) *fleetstatus.Move {
	m := t.Move
	if m == nil {
		return nil
	}
	status := &fleetstatus.Move{Phase: string(m.Phase), Slots: m.Slots, Progress: fleetstatus.Progress{Began: m.Began}, Lists: move.Lists(m)}
	if progress := p.store.Progress(); progress.Began == m.Began {
		status.Progress = progress
	}
	if m.Keeps {
		status.Originals = slices.DeleteFunc(move.Lists(m), func(name string) bool { return name == transfer.Sending || name == transfer.Received(m.Turn) })
	}
	status.Away, status.Problem = m.Away(), cmp.Or(move.Trouble(m), status.Problem)
	if p.standing().Term == 0 {
		status.Problem = p.source.String() + " cannot be reached"
	}
	return status
}

// checkMove refuses a run of a primary that a move has yet to take into account.
func (p *Plane) checkMove(addr, run string) error {
	t := p.Topology()
	for i := range t.Shards {
		if t.Shards[i].Primary == addr {
			return move.Admits(t, p.taken.Load(), t.Shards[i].Name, run)
		}
	}
	return nil
}
