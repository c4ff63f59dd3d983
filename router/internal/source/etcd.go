package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

const (
	// leaseTime is how long a dead proxy holds up a move, or a dead controller a failover.
	leaseTime = 3 * time.Second
	// etcdPatience is how long a start or a change waits for etcd.
	etcdPatience = 10 * time.Second
	retryDelay   = 100 * time.Millisecond
	pollInterval = 2 * time.Millisecond
)

// The keys under etcd-prefix.
const (
	topologyKey = "/topology" // as in the file
	proxiesKey  = "/proxies/" // and a proxy's id: its acknowledged epoch, under its lease
	formatsKey  = "/formats/" // and a proxy's id: the newest version of the topology that it reads, under its lease
	progressKey = "/progress" // under the controller's lease
)

// etcd is the Store of several proxies. The one registered longest is the controller.
type etcd struct {
	client   *clientv3.Client
	settings *config.Settings
	log      *slog.Logger
	prefix   string
	proxy    string
	changed  func()

	unsent   chan struct{} // rung when acknowledged or report is new
	uncopied chan struct{} // rung when the topology may be new
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu           sync.Mutex
	view         view
	lease        clientv3.LeaseID // 0 between terms
	leaseEnds    time.Time        // by this clock, never later than by etcd's
	joinedAt     uint64
	acknowledged uint64
	report       *fleetstatus.Progress // nil once sent
}

// OpenEtcd registers a proxy and loads the topology. If etcd has none, it stores
// the one in the proxy's directory, or else the one that the settings describe.
func OpenEtcd(settings *config.Settings, proxy string, inspector Inspector, log *slog.Logger, changed func()) (Store, error) {
	client, err := dialEtcd(settings)
	if err != nil {
		return nil, fmt.Errorf("etcd: %w", err)
	}
	e := &etcd{
		client: client, settings: settings, log: log, prefix: strings.TrimSuffix(settings.EtcdPrefix, "/"), proxy: proxy,
		changed: changed, unsent: make(chan struct{}, 1), uncopied: make(chan struct{}, 1),
	}
	var revision int64
	if err = e.seed(context.Background(), inspector); err == nil {
		starting, cancel := context.WithTimeout(context.Background(), etcdPatience)
		defer cancel()
		revision, err = e.join(starting)
	}
	if err != nil {
		_ = client.Close() // the first error says more
		return nil, fmt.Errorf("%s: %w", e, explainStart(err))
	}
	var running context.Context
	running, e.cancel = context.WithCancel(context.Background())
	e.running.Go(func() { e.stayRegistered(running, revision) })
	e.running.Go(func() { e.keepCopy(running) })
	if err := e.awaitOwnMove(); err != nil {
		e.Close()
		return nil, fmt.Errorf("%s: %w", e, err)
	}
	return e, nil
}

// awaitOwnMove fails if a proxy of the first release is carrying out a move, whose keys
// this one could not serve. It waits for the registration of one that has died to run out.
func (e *etcd) awaitOwnMove() error {
	ctx, cancel := context.WithTimeout(context.Background(), leaseTime+time.Second)
	defer cancel()
	if !poll(ctx, func() bool { return e.Topology().Move == nil || e.Standing().Earlier == 0 }) {
		return errors.New("proxies of an earlier release are moving keys; start this one when the move has ended, or stop them all first")
	}
	return nil
}

func (e *etcd) String() string { return "etcd at " + strings.Join(e.settings.Etcd, ", ") }

// Close gives up the registration, so that the others need not wait for its lease.
func (e *etcd) Close() {
	e.cancel()
	e.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if term := e.Standing().Term; term != 0 {
		_, _ = e.client.Revoke(ctx, clientv3.LeaseID(term)) // otherwise it expires
	}
	_ = e.client.Close() // nothing is pending
}

func (e *etcd) set(change func()) {
	e.mu.Lock()
	change()
	e.mu.Unlock()
	e.changed()
	ring(e.uncopied)
}

func (e *etcd) seen() view {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.view
}

func (e *etcd) Topology() *topology.Topology { return e.seen().topology }

func (e *etcd) Progress() fleetstatus.Progress { return e.seen().progress }

func (e *etcd) Standing() Standing {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.lease == 0 || time.Now().After(e.leaseEnds) {
		return Standing{}
	}
	return Standing{Term: int64(e.lease), JoinedAt: e.joinedAt, Leading: e.view.eldest() == e.proxy, Proxies: maps.Clone(e.view.epochs), Earlier: e.view.earlier()}
}

func (e *etcd) Acknowledge(epoch uint64) {
	e.send(func() { e.acknowledged = max(e.acknowledged, epoch) })
}

func (e *etcd) Report(progress fleetstatus.Progress) { e.send(func() { e.report = &progress }) }

func (e *etcd) send(change func()) {
	e.mu.Lock()
	change()
	e.mu.Unlock()
	ring(e.unsent)
}

func ring(bell chan<- struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

// Save returns only when the change has come back through the watch. By then this
// proxy has also seen every proxy that registered before it.
func (e *etcd) Save(ctx context.Context, next *topology.Topology) error {
	ctx, cancel := context.WithTimeout(ctx, etcdPatience)
	defer cancel()
	if !poll(ctx, func() bool { return e.Standing().Term != 0 }) {
		return fmt.Errorf("%s cannot be reached, and changes wait for it; nothing has changed", e)
	}
	before := e.seen()
	if next.Epoch != before.topology.Epoch+1 {
		return ErrConflict
	}
	result, err := e.replace(ctx, before.revision, next)
	if err != nil || !poll(ctx, func() bool { return e.seen().revision > before.revision }) {
		return fmt.Errorf("%s did not confirm the change (%w); `warmfront shard list` will show whether it was stored", e, cmp.Or(err, ctx.Err()))
	}
	if !result.Succeeded {
		return ErrConflict
	}
	return nil
}

// replace stores t, unless the stored topology has changed since that revision.
func (e *etcd) replace(ctx context.Context, revision int64, t *topology.Topology) (*clientv3.TxnResponse, error) {
	key := e.prefix + topologyKey
	return e.client.Txn(ctx).If(clientv3.Compare(clientv3.ModRevision(key), "=", revision)).Then(clientv3.OpPut(key, string(t.Encode()))).Commit()
}

// poll reports whether the condition came true before ctx ended.
func poll(ctx context.Context, condition func() bool) bool {
	for !condition() {
		if ctx.Err() != nil {
			return false
		}
		time.Sleep(pollInterval)
	}
	return true
}
