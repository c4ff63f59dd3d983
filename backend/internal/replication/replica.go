package replication

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"warmfront/backend/internal/persist"
	"warmfront/backend/internal/psync"
	"warmfront/internal/config"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
)

// Refusals of SYNC and PSYNC, as error replies.
var (
	errNoPrimaryLink = errors.New("NOMASTERLINK Can't SYNC while not connected with my master")
	errFailingOver   = errors.New("NOMASTERLINK Can't SYNC while failing over")
)

var errUserDeleted = errors.New("its user was deleted")

// Candidate is what a connection has said of itself before becoming a replica.
type Candidate struct {
	ClientID int64
	User     *acl.User // whose deletion ends the link
	IP       string    // as announced, or else as seen
	Port     int

	Streams      bool // takes a snapshot whose size is not known beforehand
	KnowsPSYNC2  bool // can change replication ID as it continues
	SnapshotOnly bool // a backup tool, which wants no commands afterwards

	Reads rdb.Version // the newest format, or zero if it has not said

	// Legacy marks SYNC, which has no offsets and is never acknowledged.
	Legacy bool
	ID     string
	Offset int64
}

// replicaState has INFO's names for its values.
type replicaState string

const (
	awaitingSnapshot replicaState = "wait_bgsave"
	receiving        replicaState = "send_bulk"
	online           replicaState = "online"
)

// replica is a connection that this node sends its stream to.
type replica struct {
	Candidate
	conn    net.Conn
	created time.Time
	closed  chan struct{}
	order   chan transferOrder // gets the one snapshot
	acking  chan struct{}      // closed at the first acknowledgement

	heard atomic.Bool // bytes have come since the last Tick

	// Guarded by the lock.
	state     replicaState
	cursor    *psync.Cursor // nil until the replica has a place in the stream
	acked     int64
	syncedEnd int64 // one past the offset that its log has synced
	lastAck   time.Time
	lastHeard time.Time
	hasAcked  bool
	softSince time.Time // when it passed the soft output limit
}

func (r *replica) name() string { return net.JoinHostPort(r.IP, strconv.Itoa(r.Port)) }

func (r *replica) lag() time.Duration { return time.Since(r.lastAck).Truncate(time.Second) }

// Read counts any bytes as a sign of life: a replica that is still loading its
// snapshot sends only empty lines.
func (r *replica) Read(into []byte) (int, error) {
	n, err := r.conn.Read(into)
	r.heard.Store(true)
	return n, err
}

// SyncRefusal says why the node cannot take a replica now, or is nil.
func (n *Node) SyncRefusal(candidate *Candidate) error {
	switch {
	case n.failover != nil:
		return errFailingOver
	case n.CutOff(), n.Diverged():
		return errNoPrimaryLink
	}
	return n.formatRefusal(candidate)
}

// Attach takes over a connection that has sent SYNC or PSYNC, and after it the
// bytes in unread.
func (n *Node) Attach(conn net.Conn, unread []byte, candidate Candidate) {
	if n.ctx.Err() != nil || n.SyncRefusal(&candidate) != nil {
		_ = conn.Close() // it will ask again, and be told why
		return
	}
	r := &replica{
		Candidate: candidate, conn: conn, created: time.Now(), lastAck: time.Now(), state: awaitingSnapshot,
		closed: make(chan struct{}), order: make(chan transferOrder, 1), acking: make(chan struct{}),
	}
	if n.replicas = append(n.replicas, r); len(n.replicas) == 1 {
		n.lastPing = time.Now()
	}
	n.publishPeers()
	if n.backlog == nil {
		n.restartStream(persist.Position{ID: psync.NewID(), Offset: n.offset, DB: noDB})
	} else if n.history.Includes(r.ID, r.Offset) {
		r.cursor = n.backlog.CursorAt(r.Offset)
	}
	send := n.sendEverything
	if r.cursor != nil {
		send = n.continuation(r)
	} else {
		n.counters.fullSyncs++
		if r.ID != "" && r.ID != "?" {
			n.counters.refusedToContinue++
		}
		n.Log.Info("a replica needs a full transfer", "replica", r.name())
		n.startTransferIfDue()
	}
	n.workers.Go(func() { n.dropAfter(r, send(r)) })
	n.workers.Go(func() { n.dropAfter(r, n.readAcks(r, unread)) })
}

// continuation starts a replica from the backlog.
func (n *Node) continuation(r *replica) func(*replica) error {
	r.state = online
	n.counters.continued++
	n.Log.Info("a replica continues from the backlog", "replica", r.name(), "bytes", n.offset-r.Offset)
	greeting, cursor := "+CONTINUE\r\n", r.cursor
	if r.KnowsPSYNC2 {
		greeting = "+CONTINUE " + n.history.ID + "\r\n"
	}
	return func(r *replica) error {
		if _, err := io.WriteString(n.writerTo(r), greeting); err != nil {
			return err
		}
		return n.sendStream(r, cursor)
	}
}

func (n *Node) writerTo(r *replica) io.Writer { return timedConn{r.conn, n} }

func (n *Node) sendStream(r *replica, cursor *psync.Cursor) error {
	out := n.writerTo(r)
	for {
		data := cursor.Next(r.closed)
		if data == nil {
			return net.ErrClosed
		}
		if r.User.Deleted() { // the next Tick would be too late for these bytes
			return errUserDeleted
		}
		if _, err := out.Write(data); err != nil {
			return err
		}
	}
}

func (n *Node) readAcks(r *replica, unread []byte) error {
	const largestRequest = 1 << 10
	in := resp.NewReader(io.MultiReader(bytes.NewReader(unread), r))
	in.Limits = resp.Limits{MaxBulk: largestRequest, MaxArgs: largestRequest, MaxInline: largestRequest}
	for {
		cmd, err := in.ReadCommand()
		if err != nil {
			return err
		}
		if !isReplconf(cmd.Args, "ack") {
			continue
		}
		if offset, err := strconv.ParseInt(string(cmd.Args[2]), 10, 64); err == nil {
			n.Lock.Lock()
			n.noteAck(r, offset)
			n.noteSynced(r, cmd.Args)
			n.Lock.Unlock()
		}
	}
}

func isReplconf(args [][]byte, option string) bool {
	return len(args) >= 3 && bytes.EqualFold(args[0], []byte("replconf")) && bytes.EqualFold(args[1], []byte(option))
}

func (n *Node) noteAck(r *replica, offset int64) {
	if err := n.formatRefusal(&r.Candidate); err != nil { // it has passed over the command that set a TTL
		n.drop(r, err.Error())
		return
	}
	r.acked, r.lastAck = max(r.acked, offset), time.Now()
	if !r.hasAcked && r.state != awaitingSnapshot {
		r.hasAcked, r.state = true, online
		close(r.acking)
	}
	n.settleWaits()
	n.advanceFailover()
}

// dropAfter ends a replica when one of its goroutines does. It takes the lock.
func (n *Node) dropAfter(r *replica, cause error) {
	n.Lock.Lock()
	defer n.Lock.Unlock()
	n.drop(r, cause.Error())
}

func (n *Node) drop(r *replica, reason string) {
	i := slices.Index(n.replicas, r)
	if i < 0 {
		return
	}
	n.replicas = slices.Delete(n.replicas, i, i+1)
	n.publishPeers()
	close(r.closed)
	n.workers.Go(func() { _ = r.conn.Close() }) // TLS may wait to say goodbye
	n.Log.Info("dropped a replica", "replica", r.name(), "reason", reason)
}

func (n *Node) dropReplicas(reason string) {
	for len(n.replicas) > 0 {
		n.drop(n.replicas[0], reason)
	}
}

func (n *Node) dropFailingReplicas(settings *config.Settings) {
	for _, r := range slices.Backward(n.replicas) {
		if r.heard.Swap(false) || r.state != online || r.Legacy || r.lastHeard.IsZero() {
			r.lastHeard = time.Now()
		}
		switch {
		case r.User.Deleted():
			n.drop(r, errUserDeleted.Error())
		case time.Since(r.lastHeard) > settings.ReplTimeout:
			n.drop(r, "it has been silent for repl-timeout")
		case r.overOutputLimit(settings):
			n.drop(r, "it is too far behind; see client-output-buffer-limit")
		}
	}
}

// overOutputLimit never counts what the backlog would hold anyway.
func (r *replica) overOutputLimit(settings *config.Settings) bool {
	if r.cursor == nil {
		return false
	}
	limit, behind := settings.OutputLimits.Replica, r.cursor.Behind()
	if limit.Soft == 0 || behind < limit.Soft {
		r.softSince = time.Time{}
	} else if r.softSince.IsZero() {
		r.softSince = time.Now()
	}
	overHard := limit.Hard > 0 && behind >= max(limit.Hard, settings.ReplBacklogSize)
	return overHard || (!r.softSince.IsZero() && time.Since(r.softSince) > limit.SoftFor)
}
