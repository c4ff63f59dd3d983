package replication

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"warmfront/backend/internal/psync"
	"warmfront/internal/config"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/net/tlsconf"
)

// A lost link is tried again at once, and then at doubling intervals.
const (
	firstRetry   = 50 * time.Millisecond
	longestRetry = time.Second
)

// linkState has ROLE's names for its values.
type linkState string

const (
	linkDown      linkState = "connect"
	linkHandshake linkState = "handshake"
	linkSyncing   linkState = "sync"
	linkUp        linkState = "connected"
)

// link is a replica's lasting effort to follow one primary.
type link struct {
	primary config.HostPort
	ctx     context.Context // ends, under the lock, when the link is replaced
	cancel  context.CancelFunc

	// Guarded by the lock.
	state     linkState
	attempt   *attempt // nil while there is no connection
	lastHeard time.Time
	downSince time.Time // zero if it has never been up
	guard     guard
	pacing    pacing
}

// attempt is one connection to the primary.
type attempt struct {
	node     *Node
	link     *link
	conn     net.Conn
	hangUp   context.CancelFunc
	clientID int64
	created  time.Time

	// primary is its history by its own INFO, if that was asked for and allowed.
	primary psync.History
	// Guarded by the lock, and zero until they happen.
	answer psync.Answer
	synced time.Time

	applied atomic.Int64 // the offset to acknowledge; negative until in sync
	ackNow  chan struct{}

	syncReport syncReport
}

func (n *Node) connect(primary config.HostPort) {
	l := &link{primary: primary, state: linkDown}
	if old := n.link; old != nil && old.state == linkUp {
		l.downSince = time.Now()
	} else if old != nil {
		l.downSince = old.downSince
	}
	l.ctx, l.cancel = context.WithCancel(n.ctx)
	n.setLink(l)
	n.Log.Info("this node is now a replica", "primary", primary.String())
	if l.ctx.Err() == nil {
		n.workers.Go(func() { n.maintain(l) })
	}
}

// locked runs step under the lock, unless the link has been replaced.
func (n *Node) locked(l *link, step func() error) error {
	n.Lock.Lock()
	defer n.Lock.Unlock()
	if err := l.ctx.Err(); err != nil {
		return err
	}
	return step()
}

func (n *Node) setLinkState(state linkState) {
	if n.link.state == linkUp {
		n.link.downSince = time.Now()
	}
	n.link.state, n.link.lastHeard = state, time.Now()
	n.linkUp.Store(state == linkUp)
	n.publishPeers()
}

func (n *Node) maintain(l *link) {
	retry, reported := firstRetry, ""
	for l.ctx.Err() == nil {
		started := time.Now()
		cause := n.followOnce(l)
		if time.Since(started) > longestRetry {
			retry, reported = firstRetry, ""
		}
		_ = n.locked(l, func() error { // fails only if the loop is about to end
			l.noteEnd(cause)
			explained := errors.Is(cause, errRefused) || errors.Is(cause, errPausing) || errors.Is(cause, errDiverged)
			if !explained && cause.Error() != reported {
				reported = cause.Error()
				n.Log.Warn("the link to the primary is down; trying again", "primary", l.primary.String(), "error", cause,
					"next_try_in", max(retry, l.pacing.left("", time.Now())).Round(time.Second/10))
			}
			l.attempt = nil
			n.setLinkState(linkDown)
			n.abortFailover("the target did not take over")
			return nil
		})
		sleep(l.ctx, retry)
		retry = min(2*retry, longestRetry)
	}
}

// noteEnd draws the conclusions from how a connection has ended.
func (l *link) noteEnd(cause error) {
	a := l.attempt
	if a == nil || a.answer.ID == "" {
		return
	}
	var inStep time.Duration
	if !a.synced.IsZero() {
		inStep = time.Since(a.synced)
	}
	l.pacing.note(a.answer, inStep, cause, time.Now())
	if unsupported := rdb.AsUnsupported(cause); unsupported != nil {
		a.node.noteUnreadable(unsupported.Error())
	}
}

// followOnce connects, catches up and applies the stream until something fails.
func (n *Node) followOnce(l *link) error {
	settings := n.Config.Current()
	dialing, cancel := context.WithTimeout(l.ctx, settings.ReplTimeout)
	conn, err := tlsconf.Dial(dialing, settings, l.primary.String(), settings.TLSReplication)
	cancel()
	if err != nil {
		return err
	}
	ctx, hangUp := context.WithCancel(l.ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	a := &attempt{node: n, link: l, conn: conn, hangUp: hangUp, created: time.Now(), ackNow: make(chan struct{}, 1)}
	a.applied.Store(-1)
	in := bufio.NewReader(timedConn{conn, n})
	answer, err := a.handshake(in)
	if err != nil {
		return err
	}
	n.workers.Go(func() { a.acknowledge(ctx) })
	var stream io.Reader = in
	if answer.Full {
		stream, err = a.receiveSnapshot(in, answer)
	} else {
		err = n.locked(l, func() error { return a.continueFrom(answer) })
	}
	if err != nil {
		return err
	}
	return (&applier{attempt: a}).run(stream)
}

func (a *attempt) handshake(in *bufio.Reader) (psync.Answer, error) {
	n, settings := a.node, a.node.Config.Current()
	request := psync.Request{
		User: settings.MasterUser, Password: settings.MasterAuth,
		IP: settings.ReplicaAnnounceIP, Port: settings.ReplicaAnnouncePort,
	}
	var needsHistory bool
	err := n.locked(a.link, func() error {
		n.acceptDivergenceIfTold()
		needsHistory = n.keyCount() > 0 || a.link.pacing.left("", time.Now()) > 0
		a.link.attempt, a.clientID = a, n.hooks.NewClientID()
		n.setLinkState(linkHandshake)
		position := n.Position()
		request.ID, request.Offset, request.Failover = position.ID, position.Offset, n.failover != nil
		if request.Port == 0 {
			request.Port = n.hooks.Port()
		}
		return nil
	})
	if err != nil {
		return psync.Answer{}, err
	}
	out := timedConn{a.conn, n}
	err = psync.Introduce(in, out, request)
	if err == nil && needsHistory {
		a.primary, err = psync.AskHistory(in, out)
	}
	if err == nil {
		err = n.locked(a.link, a.mayAsk)
	}
	if err != nil {
		return psync.Answer{}, err
	}
	answer, err := psync.Ask(in, out, request)
	if err != nil {
		return answer, err
	}
	return answer, n.locked(a.link, func() error {
		a.answer = answer
		n.setLinkState(linkSyncing)
		n.endFailover()
		return nil
	})
}

// mayAsk says why PSYNC is not to be sent yet, or is nil.
func (a *attempt) mayAsk() error {
	if a.link.pacing.left(a.primary.ID, time.Now()) > 0 {
		return errPausing
	}
	return a.link.guard.mayAsk(a.primary.ID, a.node.Config.Current())
}

func (a *attempt) continueFrom(answer psync.Answer) error {
	n := a.node
	if answer.ID != n.history.ID {
		n.renameHistory(answer.ID)
		n.dropReplicas("they must learn the new replication ID")
	}
	a.becomeSynced(0)
	return nil
}

func (a *attempt) becomeSynced(keys int) {
	n := a.node
	n.setLinkState(linkUp)
	a.link.guard, a.synced = guard{}, time.Now()
	a.link.pacing.until = time.Time{}
	n.clearFlaws()
	n.Log.Info("in sync with the primary", "primary", a.link.primary.String(), "offset", n.offset, "keys_transferred", keys)
	a.applied.Store(n.offset)
	a.requestAck()
}

func (a *attempt) requestAck() {
	select {
	case a.ackNow <- struct{}{}:
	default:
	}
}

// acknowledge reports the offset, or while a snapshot loads just a sign of life.
func (a *attempt) acknowledge(ctx context.Context) {
	ticker := time.NewTicker(heartbeatInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-a.ackNow:
		}
		message := []byte("\n")
		if offset := a.applied.Load(); offset >= 0 {
			message = resp.AppendStrings(nil, a.ackWords(offset)...)
		}
		if _, err := (timedConn{a.conn, a.node}).Write(message); err != nil {
			a.hangUp()
			return
		}
	}
}
