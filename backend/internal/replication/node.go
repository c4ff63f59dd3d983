// Package replication makes a storage node a primary, a replica, or a link in a
// chain of replicas, by Redis's own protocol.
//
// A Node's state is guarded by the engine's lock, and its methods need that lock
// held unless they say otherwise. Each connection has goroutines of its own,
// off the event loops, which take the lock only to report what they have read.
package replication

import (
	"context"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/backend/internal/persist"
	"warmfront/backend/internal/psync"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// noDB makes the next command in the stream select its database.
const noDB = -1

// Hooks are a Node's calls to the rest of the server, made with the lock held.
type Hooks struct {
	// Port returns the port on which others reach this node.
	Port func() int
	// PrimaryChanged reports a new primary, or the zero value after promotion.
	PrimaryChanged func(config.HostPort)
	// PauseWrites holds clients' writes back, or lets them go on.
	PauseWrites func(paused bool)
	// NewClientID numbers a connection for CLIENT LIST.
	NewClientID func() int64
}

// Node is one server's part in replication.
type Node struct {
	persist.Host
	keeper *persist.Keeper
	hooks  Hooks

	// The stream. Without a backlog it is not being recorded, and history and
	// offset say nothing about the data.
	history     psync.History
	backlog     *psync.Backlog
	offset      int64
	lastWrite   int64 // offset after the last command that changed data
	streamDB    int
	unannounced bool
	// lastChange is the offset that another copy must have reached to hold all of this
	// one's data. Unlike lastWrite it passes over pings and messages, on a replica too.
	lastChange int64
	changes    int64 // the engine's count as of lastChange
	// ancestor is the stream that history.ID forked from. Unlike history's own record, which
	// follows Redis, it outlasts a restart.
	ancestor persist.Fork

	replicas  []*replica
	lastPing  time.Time
	waits     []*Wait
	logWaits  logWaits
	askedAcks int64 // offset after the last request for acknowledgements
	failover  *failover
	counters  counters
	peers     atomic.Pointer[[]session.Peer]

	link      *link // to the primary; nil on a primary
	isReplica atomic.Bool
	linkUp    atomic.Bool

	divergence atomic.Pointer[divergence] // changed under the lock; nil as a rule
	// unreadable says why a primary's snapshot could not be loaded, sound as it seemed. It
	// outlasts the link, and stands until the node is in step or is promoted.
	unreadable string

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

type counters struct {
	fullSyncs, continued, refusedToContinue int64
	failedCommands                          int64
	bytesIn, bytesOut                       atomic.Int64
}

// New returns a primary without replicas. The lock need not be held.
func New(host persist.Host, keeper *persist.Keeper, hooks Hooks) *Node {
	n := &Node{Host: host, keeper: keeper, hooks: hooks, history: psync.NewHistory(psync.NewID()), streamDB: noDB}
	n.publishPeers()
	n.logWaits.awaited.Store(notAwaited)
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.isReplica.Store(host.Config.Current().ReplicaOf != config.HostPort{})
	return n
}

// Restore takes note of the data loaded at start. If its snapshot recorded a
// position, the stream continues from there without a full transfer.
func (n *Node) Restore(loaded persist.Position, flaws persist.Flaws) {
	n.Engine.SetReplica(n.IsReplica())
	n.unreadable = flaws[persist.Unreadable]
	if diverged := flaws[persist.Diverged]; diverged != "" {
		n.divergence.Store(&divergence{reason: diverged})
		n.reportDivergence(diverged)
	} else if len(loaded.ID) == psync.IDLength && loaded.DB < n.Config.Current().Databases {
		n.restartStream(loaded)
		if !n.IsReplica() {
			n.forkHistory()
		}
	}
}

// Close drops every connection. The lock must not be held.
func (n *Node) Close() {
	n.Lock.Lock()
	n.stop()
	n.dropReplicas("the server is stopping")
	n.Lock.Unlock()
	n.workers.Wait()
}

// IsReplica reports whether the node has a primary. The lock need not be held.
func (n *Node) IsReplica() bool { return n.isReplica.Load() }

// CutOff reports whether the node is a replica without a working link. The lock
// need not be held.
func (n *Node) CutOff() bool { return n.isReplica.Load() && !n.linkUp.Load() }

// Position says where the data stands in the stream.
func (n *Node) Position() persist.Position {
	if n.backlog == nil {
		return persist.Position{}
	}
	return n.positionAt(n.offset)
}

func (n *Node) positionAt(offset int64) persist.Position {
	return persist.Position{ID: n.history.ID, Offset: offset, DB: max(n.streamDB, 0), Quiet: offset - n.lastChange, Ancestor: n.ancestor}
}

// noteChanges is called when the stream up to offset has taken effect.
func (n *Node) noteChanges(offset int64) {
	if changes := n.Engine.Changes(); changes != n.changes {
		n.changes, n.lastChange = changes, offset
	}
}

// restartStream forgets the stream so far, and with it anyone who followed it.
func (n *Node) restartStream(at persist.Position) {
	n.history, n.offset, n.lastWrite, n.streamDB = psync.NewHistory(at.ID), at.Offset, at.Offset, at.DB
	n.lastChange, n.changes, n.ancestor = at.LastChange(), n.Engine.Changes(), at.Ancestor
	n.backlog = psync.NewBacklog(at.Offset, n.Config.Current().ReplBacklogSize)
}

// forkHistory renames the stream, as this node is about to write to it.
func (n *Node) forkHistory() {
	n.renameHistory(psync.NewID())
	n.streamDB = noDB
}

func (n *Node) renameHistory(id string) {
	n.ancestor = persist.Fork{ID: n.history.ID, Offset: n.offset}
	n.history = n.history.Fork(id, n.offset)
}

// Recording reports whether Feed has any use for commands. A replica passes on
// its primary's bytes instead, so that offsets agree all along a chain.
func (n *Node) Recording() bool { return n.backlog != nil && !n.IsReplica() }

// Feed adds a command that ran in database db to the stream.
func (n *Node) Feed(db int, raw []byte) {
	if !n.Recording() {
		return
	}
	if db != n.streamDB {
		n.streamDB = db
		n.record(resp.AppendStrings(nil, "SELECT", strconv.Itoa(db)))
	}
	n.record(raw)
	n.lastWrite = n.offset
	n.noteChanges(n.offset)
}

func (n *Node) record(data []byte) {
	n.backlog.Append(data)
	n.offset += int64(len(data))
	n.unannounced = true
}

// Announce sends replicas what has been fed since the last call.
func (n *Node) Announce() {
	if n.unannounced {
		n.unannounced = false
		n.backlog.Announce()
	}
}

// Refusal returns the error reply for clients' writes, or "".
func (n *Node) Refusal() string {
	settings := n.Config.Current()
	switch {
	case n.IsReplica() && settings.ReplicaReadOnly:
		return "READONLY You can't write against a read only replica."
	case !n.IsReplica() && wantsReplicas(settings) && n.goodReplicas(settings) < settings.MinReplicasToWrite:
		return "NOREPLICAS Not enough good replicas to write."
	}
	return ""
}

func wantsReplicas(settings *config.Settings) bool {
	return settings.MinReplicasToWrite > 0 && settings.MinReplicasMaxLag > 0
}

func (n *Node) goodReplicas(settings *config.Settings) (count int) {
	for _, r := range n.replicas {
		if r.state == online && r.lag() <= settings.MinReplicasMaxLag {
			count++
		}
	}
	return count
}

// Tick does the periodic work. Call it about ten times a second.
func (n *Node) Tick() {
	settings := n.Config.Current()
	if n.IsReplica() && n.link == nil && !n.keeper.Loading() {
		n.connect(settings.ReplicaOf)
	}
	n.acceptDivergenceIfTold()
	n.ReviewLog()
	if n.backlog == nil {
		return
	}
	n.backlog.Resize(settings.ReplBacklogSize)
	n.dropFailingReplicas(settings)
	n.startTransferIfDue()
	n.advanceFailover()
	// A failover waits for a replica to reach the offset, so it must stand still.
	if len(n.replicas) == 0 || !n.Recording() || n.failover != nil {
		n.lastPing = time.Now()
	} else if time.Since(n.lastPing) >= settings.ReplPingReplicaPeriod {
		n.lastPing = time.Now()
		n.record(resp.AppendStrings(nil, "PING"))
	}
	n.Announce()
}

// Follow makes the node a replica, at a command's request, and so whatever data the
// primary turns out to have. It returns false if the node has that primary already.
func (n *Node) Follow(primary config.HostPort) bool {
	if n.link != nil && n.link.primary == primary {
		n.link.guard, n.link.pacing = guard{waived: n.link.state != linkUp}, pacing{}
		return false
	}
	if n.link == nil {
		n.refuseWaits()
		n.dropReplicas("this node became a replica")
	}
	n.connect(primary)
	n.link.guard.waived = true
	n.hooks.PrimaryChanged(primary)
	return true
}

// Promote makes the node a primary, with the data it has. Its error is the reply.
func (n *Node) Promote() error {
	if n.Diverged() {
		return errUnfit
	}
	n.acceptDivergenceIfTold()
	n.clearFlaws()
	n.promote()
	return nil
}

func (n *Node) promote() {
	if !n.IsReplica() {
		return
	}
	n.setLink(nil)
	n.forkHistory()
	n.dropReplicas("they must learn the new replication ID")
	n.Log.Info("this node is now a primary")
	n.hooks.PrimaryChanged(config.HostPort{})
}

func (n *Node) setLink(next *link) {
	if n.link != nil {
		n.link.cancel()
	}
	n.link = next
	n.linkUp.Store(false)
	n.isReplica.Store(next != nil)
	n.Engine.SetReplica(next != nil)
	n.publishPeers()
}
