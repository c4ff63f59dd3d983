package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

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

// supervise is the controller's turn at a shard. It returns the time until the next
// turn, and what is wrong.
func (w *watcher) supervise(ctx context.Context, t *topology.Topology, round *failover.Round) (time.Duration, string) {
	settings := w.config.Current()
	var verdict failover.Verdict
	var err error
	if round.Shard.Switch == topology.Draining {
		err = w.handOver(ctx, t, round)
	} else {
		verdict = w.judge.Decide(round, time.Now(), failover.Limits{Refused: settings.FailoverRefused, Silent: settings.FailoverSilent})
		if !settings.Failover {
			if verdict.Promote != "" || verdict.Test != nil {
				verdict.Problem = cmp.Or(verdict.Reason, verdict.Problem) + "; `failover` is off"
			}
			verdict.Park, verdict.Promote, verdict.Test = nil, "", nil
		}
		w.checkRights(ctx, round)
		w.raiseWarnings(&verdict)
		err = w.carryOut(ctx, t, round, &verdict)
	}
	refused := func(n node.Report) bool { return n.Reach == node.Refused }
	missing := refused(round.Primary) || round.Primary.Loading
	predecessorAway := round.Shard.Switched && slices.ContainsFunc(round.Replicas, refused)
	switch {
	case errors.Is(err, errShardChanged), node.Interrupted(err):
		return alarmInterval, verdict.Problem
	case err != nil:
		return watchInterval / 2, err.Error()
	case len(round.Replicas) == 0:
		return watchInterval, verdict.Problem
	case !settings.Failover || !missing && !predecessorAway:
		return superviseInterval, verdict.Problem
	case missing && predecessorAway:
		return vigilInterval, verdict.Problem
	}
	return alarmInterval, verdict.Problem
}

// raiseWarnings makes a standing warning of what leaves a shard that works unable to fail over.
func (w *watcher) raiseWarnings(verdict *failover.Verdict) {
	w.warnings = map[string]string{}
	if verdict.LeftAlone {
		w.warnings["replica-left-alone"] = verdict.Problem
	}
	if w.rights.missing != "" {
		w.warnings["failover-rights"] = w.rights.missing
		verdict.Problem = cmp.Or(verdict.Problem, w.rights.missing)
	}
}

func (w *watcher) carryOut(ctx context.Context, t *topology.Topology, round *failover.Round, verdict *failover.Verdict) error {
	ctx, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	var failures []error
	for _, addr := range verdict.Park {
		failures = append(failures, w.park(ctx, round, addr))
	}
	switch {
	case verdict.Promote != "":
		return w.failOver(ctx, t, round, verdict)
	case verdict.Crown:
		return w.crown(ctx, t, round, verdict.Repoint)
	}
	for _, addr := range verdict.Test {
		failures = append(failures, w.clients.Admin(addr).ClientKillByFilter(ctx, "TYPE", "master").Err())
	}
	if err := w.keepMark(ctx, t, round); err != nil {
		return err
	}
	if err := w.storeEvidence(ctx, round); err != nil {
		return err
	}
	for _, addr := range verdict.Repoint {
		failures = append(failures, w.repoint(ctx, round, addr))
	}
	return errors.Join(failures...)
}

func (w *watcher) storeEvidence(ctx context.Context, round *failover.Round) error {
	if !round.Unstored() {
		return nil
	}
	return w.updateShard(ctx, round.Shard, round.Store)
}

// failOver stores the choice of a new primary.
func (w *watcher) failOver(ctx context.Context, t *topology.Topology, round *failover.Round, verdict *failover.Verdict) error {
	glance, cancel := context.WithTimeout(ctx, glanceTime)
	defer cancel()
	if err := w.checkAlone(glance, t); err != nil {
		return errors.Join(fmt.Errorf("%s; no failover, since %w", verdict.Reason, err), w.storeEvidence(ctx, round))
	}
	w.log.Warn("failing over", "shard", w.name, "from", round.Shard.Primary, "to", verdict.Promote, "reason", verdict.Reason)
	return w.updateShard(ctx, round.Shard, func(s *topology.Shard) { round.Promote(s, verdict.Promote) })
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
	err := w.drain(patience, t, round)
	if err == nil {
		return w.updateShard(ctx, shard, func(s *topology.Shard) { round.Promote(s, s.Successor) })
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

// drain returns once the successor has caught up, with the round brought up to date.
func (w *watcher) drain(ctx context.Context, t *topology.Topology, round *failover.Round) error {
	shard := round.Shard
	if err := w.awaitProxies(ctx, t.Epoch); err != nil {
		return err
	}
	if err := w.fence(ctx, shard.Primary, t.Epoch); err != nil {
		return err
	}
	// This stops writers that are not proxies, and the expiry of keys.
	if err := w.clients.Admin(shard.Primary).Do(ctx, "CLIENT", "PAUSE", (2 * drainPatience).Milliseconds(), "WRITE").Err(); err != nil {
		return fmt.Errorf("cannot pause the primary: %w", err)
	}
	if err := w.refresh(ctx, t, round); err != nil || round.Primary.Reach != node.Answered || round.Whole() != nil {
		return errors.New("the primary does not answer, or is no longer the one that was to hand over")
	}
	for successor := round.Report(shard.Successor); ; wait(ctx, nil, catchUpPoll) {
		wasFaulty, hadGaps := successor.DiskFault, successor.Skipped > 0 // then the switch was forced
		switch *successor = w.clients.Probe(ctx, shard.Successor, t.Epoch); {
		case successor.Reach != node.Answered:
			return fmt.Errorf("the replica has not caught up: %w", successor.Err)
		case successor.DiskFault && !wasFaulty:
			return errors.New("the replica cannot write to its disk")
		case successor.Skipped > 0 && !hadGaps:
			return errors.New("the replica could not apply some of the primary's last commands")
		case round.InStep(*successor) && successor.Offset >= round.Primary.Offset:
			return nil
		}
	}
}

// crown makes the stored primary a real one, and lets the shard's commands go on. It is
// marked first, so that no copy with the old serial has a write of the new primary's.
func (w *watcher) crown(ctx context.Context, t *topology.Topology, round *failover.Round, strays []string) error {
	shard := round.Shard
	err := w.setRole(ctx, round, shard.Primary, "NO", "ONE", func(conn *redis.Conn) { conn.ConfigRewrite(ctx) })
	switch refused, predecessor := forbidden(err), round.Predecessor(); {
	case refused && predecessor != "":
		w.log.Warn("calling off the promotion", "shard", w.name, "back_to", predecessor, "reason", err)
		return w.updateShard(ctx, shard, func(s *topology.Shard) { round.Promote(s, predecessor) })
	case err != nil && (!refused || round.Primary.IsReplica):
		return err
	}
	if err := w.refresh(ctx, t, round); err != nil {
		return err
	}
	if err := w.keepMark(ctx, t, round); err != nil {
		return err
	}
	for i, addr := range shard.Replicas {
		// A later turn tries again, as it does for the nodes that are away.
		if slices.Contains(strays, addr) {
			_ = w.repoint(ctx, round, addr)
		}
		if round.Replicas[i].Reach == node.Answered {
			_ = w.fence(ctx, addr, t.Epoch)
		}
	}
	w.allowProxies(ctx, t.Epoch) // to subscribe on the new primary before anyone publishes there
	err = w.updateShard(ctx, shard, func(s *topology.Shard) {
		round.Store(s)
		s.Switch = ""
	})
	if err == nil {
		w.log.Info("shard has a new primary", "shard", w.name, "addr", shard.Primary)
	}
	return err
}

// repoint makes a node follow the shard's primary.
func (w *watcher) repoint(ctx context.Context, round *failover.Round, addr string) error {
	primary := round.Shard.Primary
	host, port, err := net.SplitHostPort(primary)
	if err != nil {
		return fmt.Errorf("%s cannot follow %s: replication needs HOST:PORT", addr, primary)
	}
	return w.setRole(ctx, round, addr, host, port, func(conn *redis.Conn) {
		w.log.Info("made a node follow the primary", "shard", w.name, "node", addr, "primary", primary)
		conn.ConfigRewrite(ctx) // so that a restart keeps the role; a node without a file refuses
		conn.ClientUnpause(ctx) // otherwise the pause of a planned switch runs out
	})
}

// park makes a node follow nothing, and ends any copying of it.
func (w *watcher) park(ctx context.Context, round *failover.Round, addr string) error {
	return w.setRole(ctx, round, addr, failover.ParkHost, failover.ParkPort, func(conn *redis.Conn) {
		conn.ClientKillByFilter(ctx, "TYPE", "replica")
		w.log.Warn("parked a node until the shard has a proven primary", "shard", w.name, "node", addr)
	})
}

// setRole sends REPLICAOF to the run that the round judged, unless the decision is out of
// date. then goes on with that connection.
func (w *watcher) setRole(ctx context.Context, round *failover.Round, addr, host, port string, then func(*redis.Conn)) error {
	err := w.clients.OnRun(ctx, addr, round.Report(addr).RunID, func(conn *redis.Conn) error {
		if !w.standing().Leading {
			return errNotLeading
		}
		if now, err := w.Topology().Shard(w.name); err != nil || !slices.Equal(now.Nodes(), round.Shard.Nodes()) {
			return errShardChanged
		}
		if err := conn.Do(ctx, "REPLICAOF", host, port).Err(); err != nil {
			return err
		}
		then(conn)
		return nil
	})
	if err != nil {
		return fmt.Errorf("%s did not take REPLICAOF %s %s: %w", addr, host, port, err)
	}
	return nil
}
