package replication

import (
	"errors"
	"slices"
	"strings"
	"time"

	"warmfront/internal/config"
)

// failover is a primary handing its role to a replica without losing a write.
// Writes pause; once the target has them all, this node becomes its replica and
// asks it, with PSYNC FAILOVER, to take over.
type failover struct {
	target   config.HostPort // zero for the first replica to catch up
	deadline time.Time       // zero for none
	force    bool            // at the deadline, go ahead instead of giving up
}

func (r *replica) address() config.HostPort { return config.HostPort{Host: r.IP, Port: r.Port} }

func (r *replica) isAt(address config.HostPort) bool {
	return r.Port == address.Port && strings.EqualFold(r.IP, address.Host)
}

// FailingOver reports whether a failover is under way.
func (n *Node) FailingOver() bool { return n.failover != nil }

// StartFailover begins the FAILOVER command. Its errors are Redis's replies.
func (n *Node) StartFailover(target config.HostPort, timeout time.Duration, force bool) error {
	named := target != config.HostPort{}
	i := slices.IndexFunc(n.replicas, func(r *replica) bool { return r.isAt(target) })
	switch {
	case n.failover != nil:
		return errors.New("ERR FAILOVER already in progress.")
	case n.IsReplica():
		return errors.New("ERR FAILOVER is not valid when server is a replica.")
	case len(n.replicas) == 0:
		return errors.New("ERR FAILOVER requires connected replicas.")
	case force && (timeout == 0 || !named):
		return errors.New("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case named && i < 0:
		return errors.New("ERR FAILOVER target HOST and PORT is not a replica.")
	case named && n.replicas[i].state != online:
		return errors.New("ERR FAILOVER target replica is not online.")
	}
	n.failover = &failover{target: target, force: force}
	if timeout > 0 {
		n.failover.deadline = time.Now().Add(timeout)
	}
	n.Log.Info("failing over; writes are paused")
	n.hooks.PauseWrites(true)
	return nil
}

// advanceFailover runs between commands, when the pause has taken hold.
func (n *Node) advanceFailover() {
	f := n.failover
	if f == nil || n.link != nil {
		return
	}
	n.askForAcks()
	caughtUp := slices.IndexFunc(n.replicas, func(r *replica) bool {
		return r.hasAcked && r.acked >= n.offset && (f.target == config.HostPort{} || r.isAt(f.target))
	})
	late := !f.deadline.IsZero() && time.Now().After(f.deadline)
	switch {
	case caughtUp >= 0:
		n.Follow(n.replicas[caughtUp].address())
	case late && f.force:
		n.Follow(f.target)
	case late:
		n.abortFailover("no replica caught up in time")
	}
}

// AbortFailover carries out FAILOVER ABORT.
func (n *Node) AbortFailover() error {
	if n.failover == nil {
		return errors.New("ERR No failover in progress.")
	}
	n.abortFailover("a client asked")
	return nil
}

func (n *Node) abortFailover(reason string) {
	if n.failover != nil {
		n.Log.Warn("the failover is abandoned", "reason", reason)
		n.promote()
		n.endFailover()
	}
}

func (n *Node) endFailover() {
	if n.failover != nil {
		n.failover = nil
		n.hooks.PauseWrites(false)
	}
}

// TakeOver is the target's half of a failover, asked for by its primary.
func (n *Node) TakeOver(id string) error {
	switch {
	case !n.IsReplica():
		return errors.New("ERR PSYNC FAILOVER can't be sent to a master.")
	case !strings.EqualFold(id, n.history.ID):
		return errors.New("ERR PSYNC FAILOVER replid must match my replid.")
	}
	return n.Promote()
}

func (n *Node) failoverState() string {
	switch {
	case n.failover == nil:
		return "no-failover"
	case n.link == nil:
		return "waiting-for-sync"
	}
	return "failover-in-progress"
}
