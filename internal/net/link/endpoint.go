package link

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// The wait between probes of a shard that is down doubles from one to the other.
const (
	firstProbeDelay = 10 * time.Millisecond
	lastProbeDelay  = 500 * time.Millisecond
)

// DialFunc opens a connection to a shard's address, through TLS if that is set up.
type DialFunc func(ctx context.Context, addr string) (net.Conn, error)

// Fleet is what the endpoints of one proxy share. Any goroutine may use it.
type Fleet struct {
	// Guard, if set before any link is used, is called ahead of each connection, and
	// its result after the handshake, with the run_id of the server behind that very
	// connection, or "" if it would not say. An error counts as the shard being down.
	Guard func(addr string) func(ctx context.Context, runID string) error

	// Login gives that for an address, and by default knows no shard's name. It may be replaced before any link is used.
	Login func(addr string) config.Login
	// Releases is told what each handshake finds. It may be replaced before any link is used.
	Releases *Releases

	runs runs

	config     *config.Store
	log        *slog.Logger
	dial       DialFunc
	clientName string

	ctx        context.Context
	cancel     context.CancelFunc
	mu         sync.RWMutex // keeps spawn from racing with Close
	goroutines sync.WaitGroup
}

// NewFleet returns a fleet whose connections show clientName in CLIENT LIST.
func NewFleet(cfg *config.Store, log *slog.Logger, dial DialFunc, clientName string) *Fleet {
	ctx, cancel := context.WithCancel(context.Background())
	login := func(addr string) config.Login { return cfg.Current().ShardLogin("", addr) }
	return &Fleet{Login: login, Releases: new(Releases), config: cfg, log: log, dial: dial, clientName: clientName, ctx: ctx, cancel: cancel}
}

// Close ends all dialling and probing, and waits for it.
func (f *Fleet) Close() {
	f.mu.Lock()
	f.cancel()
	f.mu.Unlock()
	f.goroutines.Wait()
}

// Endpoint is one address of a shard, and its breaker. Any goroutine may use it.
//
// A failed attempt to connect, a timeout or a bad reply opens the breaker. Links
// then fail their commands at once, until a probe gets an answer to PING.
type Endpoint struct {
	fleet      *Fleet
	name, addr string
	outage     atomic.Pointer[error] // nil while the breaker is closed
	retired    atomic.Bool
}

// Endpoint returns a new endpoint for the shard of that name.
func (f *Fleet) Endpoint(name, addr string) *Endpoint {
	return &Endpoint{fleet: f, name: name, addr: addr}
}

// Name returns the shard's name.
func (e *Endpoint) Name() string { return e.name }

// Addr returns the address.
func (e *Endpoint) Addr() string { return e.addr }

// Login returns what the proxy logs in with there.
func (e *Endpoint) Login() config.Login { return e.fleet.Login(e.addr) }

// Err returns why the breaker is open, or nil if it is closed.
func (e *Endpoint) Err() error {
	if cause := e.outage.Load(); cause != nil {
		return *cause
	}
	return nil
}

// Retire ends the probing of an endpoint that is no longer in the topology.
func (e *Endpoint) Retire() { e.retired.Store(true) }

func (e *Endpoint) spawn(task func()) {
	e.fleet.mu.RLock()
	defer e.fleet.mu.RUnlock()
	if e.fleet.ctx.Err() == nil {
		e.fleet.goroutines.Go(task)
	}
}

// connect is handshake, with a failure counted against the shard.
func (e *Endpoint) connect(options *Options, heard func(runID string)) (net.Conn, error) {
	conn, err := e.handshake(options, heard)
	if _, refused := errors.AsType[*Refusal](err); err != nil && !refused {
		e.trip(err)
	}
	return conn, err
}

func (e *Endpoint) trip(cause error) {
	if isLocalFault(cause) || e.fleet.ctx.Err() != nil || !e.outage.CompareAndSwap(nil, &cause) {
		return
	}
	e.fleet.log.Warn("shard is down", "shard", e.name, "addr", e.addr, "error", cause)
	e.spawn(e.probe)
}

func (e *Endpoint) probe() {
	for delay := firstProbeDelay; !e.retired.Load(); delay = min(2*delay, lastProbeDelay) {
		select {
		case <-e.fleet.ctx.Done():
			return
		case <-time.After(delay):
		}
		conn, err := e.handshake(&Options{}, func(string) {})
		if err == nil {
			_ = conn.Close() // it has served its purpose
			e.outage.Store(nil)
			e.fleet.log.Info("shard is back", "shard", e.name, "addr", e.addr)
			return
		}
		e.outage.Store(&err)
	}
}

// FailureText starts the error replies that links make. The code is ERR because
// clients retry on codes such as TRYAGAIN and CLUSTERDOWN, and could double a write.
const FailureText = "ERR shard "

// Failed reports whether a reply was made by a failing link and not by the shard.
func Failed(frame []byte) bool { return bytes.HasPrefix(frame, []byte("-"+FailureText)) }

// ErrLoading is a Guard's refusal of a server that cannot be judged until it has loaded
// its data. Commands get the reply that the server would give, which clients know to retry.
var ErrLoading = errors.New("the primary has restarted and is loading its data")

const loadingReply = "-LOADING Redis is loading the dataset in memory\r\n"

// notSent ends the reply to a command that never left the proxy.
const notSent = "the command was not sent"

// InDoubt reports whether a reply says that its command may or may not have run.
func InDoubt(frame []byte) bool {
	return Failed(frame) && !bytes.HasSuffix(frame, []byte(notSent+"\r\n"))
}

// failureReplies returns the replies for commands that were and were not sent.
func (e *Endpoint) failureReplies(cause error) (unknown, unsent []byte) {
	reply := func(format string) []byte {
		var w resp.Writer
		w.Error(FailureText + fmt.Sprintf(format, e.name, e.addr, cause))
		return w.Buf
	}
	if errors.Is(cause, ErrLoading) {
		return reply("%s (%s) failed: %v; the command may or may not have run"), []byte(loadingReply)
	}
	return reply("%s (%s) failed: %v; the command may or may not have run"),
		reply("%s (%s) is unavailable: %v; " + notSent)
}
