package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	// drainPatience is how long a planned switch may hold a shard's commands before
	// it is called off.
	drainPatience = 8 * time.Second
	// glanceTime is how long a failover looks for other proxies.
	glanceTime  = 500 * time.Millisecond
	catchUpPoll = 2 * time.Millisecond
)

// supervise is the controller's turn at a shard with replicas. It returns the time
// until the next turn, and what is wrong.
func (w *watcher) supervise(ctx context.Context, t *topology.Topology, round *failover.Round) (time.Duration, string) {
	shard, settings := round.Shard, w.config.Current()
	var err error
	switch {
	case shard.Switch == topology.Draining:
		err = w.handOver(ctx, t, round)
	case shard.Switch == topology.Promoting && round.Primary.Reach == node.Answered && round.Whole() == nil:
		err = w.promote(ctx, t, round)
	default:
		verdict := w.judge.Decide(round, time.Now(), failover.Limits{Refused: settings.FailoverRefused, Silent: settings.FailoverSilent})
		if !settings.Failover && (verdict.Promote != "" || verdict.Test != nil) {
			return superviseInterval, cmp.Or(verdict.Reason, verdict.Problem) + "; `failover` is off"
		}
		if err = w.carryOut(ctx, t, round, &verdict); err == nil {
			if round.Primary.Reach == node.Refused {
				return alarmInterval, verdict.Problem
			}
			return superviseInterval, verdict.Problem
		}
	}
	if err != nil {
		return watchInterval / 2, err.Error()
	}
	return superviseInterval, ""
}

func (w *watcher) carryOut(ctx context.Context, t *topology.Topology, round *failover.Round, verdict *failover.Verdict) error {
	ctx, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	if verdict.Promote != "" {
		glance, cancel := context.WithTimeout(ctx, glanceTime)
		defer cancel()
		if err := w.checkAlone(glance, t); err != nil {
			return fmt.Errorf("%s; no failover, since %w", verdict.Reason, err)
		}
		w.log.Warn("failing over", "shard", w.name, "from", round.Shard.Primary, "to", verdict.Promote, "reason", verdict.Reason)
		return w.updateShard(ctx, round.Shard, func(s *topology.Shard) { s.Promote(verdict.Promote, reportsOf(round)[verdict.Promote].RunID) })
	}
	var failures []error
	for _, addr := range verdict.Test {
		failures = append(failures, w.clients.Admin(addr).ClientKillByFilter(ctx, "TYPE", "master").Err())
	}
	if verdict.Vouch {
		failures = append(failures, w.updateShard(ctx, round.Shard, func(s *topology.Shard) { s.RunID = round.Primary.RunID }))
	}
	for _, addr := range verdict.Repoint {
		failures = append(failures, w.repoint(ctx, round.Shard, addr))
	}
	return errors.Join(failures...)
}

// errShardChanged voids a decision about a shard that is no longer as it was.
var errShardChanged = errors.New("the shard changed meanwhile")

// updateShard stores an edit of a shard, if that is still as it was seen.
func (p *Plane) updateShard(ctx context.Context, seen *topology.Shard, edit func(*topology.Shard)) error {
	return p.update(ctx, func(next *topology.Topology) error {
		shard, err := next.Shard(seen.Name)
		if err != nil || !shard.Equal(seen) {
			return errShardChanged
		}
		edit(shard)
		return nil
	})
}

// handOver is the first half of a planned switch. Once the proxies have stopped
// sending, and the successor has all that the primary has, they change places.
func (w *watcher) handOver(ctx context.Context, t *topology.Topology, round *failover.Round) error {
	shard := round.Shard
	patience, cancel := context.WithTimeout(ctx, drainPatience)
	defer cancel()
	runID, err := w.drain(patience, t, shard)
	if err == nil {
		return w.updateShard(ctx, shard, func(s *topology.Shard) { s.Promote(s.Successor, runID) })
	}
	if !w.standing().Leading {
		return err // the next controller may be relying on the pause
	}
	w.log.Warn("calling off the switch", "shard", w.name, "to", shard.Successor, "reason", err)
	unpausing, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	w.clients.Admin(shard.Primary).ClientUnpause(unpausing) // otherwise the pause runs out
	return w.updateShard(ctx, shard, func(s *topology.Shard) { s.Switch, s.Successor = "", "" })
}

// drain returns the successor's run once it has caught up.
func (w *watcher) drain(ctx context.Context, t *topology.Topology, shard *topology.Shard) (runID string, err error) {
	if err := w.awaitProxies(ctx, t.Epoch); err != nil {
		return "", err
	}
	if err := w.fence(ctx, shard.Primary, t.Epoch); err != nil {
		return "", err
	}
	// This stops writers that are not proxies, and the expiry of keys.
	if err := w.clients.Admin(shard.Primary).Do(ctx, "CLIENT", "PAUSE", (2 * drainPatience).Milliseconds(), "WRITE").Err(); err != nil {
		return "", fmt.Errorf("cannot pause the primary: %w", err)
	}
	round := failover.Round{Primary: w.clients.Probe(ctx, shard.Primary, t.Epoch)}
	for round.Primary.Reach == node.Answered {
		successor := w.clients.Probe(ctx, shard.Successor, t.Epoch)
		switch {
		case successor.Reach != node.Answered:
			return "", fmt.Errorf("the replica has not caught up: %w", successor.Err)
		case round.InStep(successor) && successor.Offset >= round.Primary.Offset:
			return successor.RunID, nil
		}
		wait(ctx, nil, catchUpPoll)
	}
	return "", fmt.Errorf("the primary does not answer: %w", round.Primary.Err)
}

// promote makes the stored primary a real one, and lets the shard's commands go on.
func (w *watcher) promote(ctx context.Context, t *topology.Topology, round *failover.Round) error {
	ctx, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	shard := round.Shard
	if err := w.setRole(ctx, shard, shard.Primary, "NO", "ONE"); err != nil {
		return err
	}
	for i, addr := range shard.Replicas {
		if round.Replicas[i].Reach == node.Answered {
			// A later turn tries again, as it does for the nodes that are away.
			_ = w.repoint(ctx, shard, addr)
			_ = w.fence(ctx, addr, t.Epoch)
		}
	}
	w.allowProxies(ctx, t.Epoch) // to subscribe on the new primary before anyone publishes there
	if err := w.updateShard(ctx, shard, func(s *topology.Shard) { s.Switch = "" }); err != nil {
		return err
	}
	w.log.Info("shard has a new primary", "shard", w.name, "addr", shard.Primary)
	return nil
}

// repoint makes a node follow the shard's primary.
func (w *watcher) repoint(ctx context.Context, shard *topology.Shard, addr string) error {
	host, port, err := net.SplitHostPort(shard.Primary)
	if err != nil {
		return fmt.Errorf("%s cannot follow %s: replication needs HOST:PORT", addr, shard.Primary)
	}
	if err := w.setRole(ctx, shard, addr, host, port); err != nil {
		return err
	}
	w.log.Info("made a node follow the primary", "shard", w.name, "node", addr, "primary", shard.Primary)
	return w.clients.Admin(addr).ClientUnpause(ctx).Err()
}

// setRole sends REPLICAOF, unless the decision behind it is out of date.
func (w *watcher) setRole(ctx context.Context, seen *topology.Shard, addr, host, port string) error {
	if !w.standing().Leading {
		return errNotLeading
	}
	if now, err := w.Topology().Shard(seen.Name); err != nil || now.Primary != seen.Primary {
		return errShardChanged
	}
	client := w.clients.Admin(addr)
	if err := client.Do(ctx, "REPLICAOF", host, port).Err(); err != nil {
		return fmt.Errorf("%s refused REPLICAOF %s %s: %w", addr, host, port, err)
	}
	client.ConfigRewrite(ctx) // so that a restart keeps the role; a node without a file refuses
	return nil
}
