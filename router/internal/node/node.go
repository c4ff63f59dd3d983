// Package node is the control plane's connections to the servers behind a proxy:
// go-redis clients, health probes, and the names by which proxies see each other
// in CLIENT LIST.
//
// Any goroutine may use a Clients.
package node

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"

	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/internal/net/tlsconf"
)

const (
	poolSize = 32
	// bufferSize keeps the many idle connections of a large fleet small.
	bufferSize = 16 << 10
	// replyTimeout bounds a call whose context has no earlier deadline.
	replyTimeout = time.Minute
)

// go-redis has one logger for the process. Every failure is returned as well.
func init() { logging.Disable() }

// Guard is called before a connection to addr is made, and its result once that
// connection has its name, with the run of the server behind it, or "" if that would
// not say. An error keeps the connection from being used.
type Guard func(addr string) func(ctx context.Context, runID string) error

// Clients makes and keeps go-redis clients with the proxy's login and TLS
// settings. None of them ever sends a command twice.
type Clients struct {
	// ShardAt names the shard that has a node, or gives "". It may be replaced before the first call.
	ShardAt func(addr string) string

	config *config.Store
	self   Identity
	guard  Guard

	mu         sync.Mutex
	clients    map[clientKey]*redis.Client // nil once closed
	introduced map[string]string           // shards, by address
}

type clientKey struct {
	addr string
	db   int // adminDB for a client that reads and writes no keys
}

const adminDB = -1

// NewClients returns an empty set.
func NewClients(cfg *config.Store, self Identity, guard Guard) *Clients {
	return &Clients{
		ShardAt: func(string) string { return "" }, config: cfg, self: self, guard: guard,
		clients: map[clientKey]*redis.Client{}, introduced: map[string]string{},
	}
}

// Admin returns the client for a node's own state. The guard does not apply to it.
func (c *Clients) Admin(addr string) *redis.Client { return c.client(clientKey{addr, adminDB}) }

// Data returns the client for the keys in one database of a node.
func (c *Clients) Data(addr string, db int) *redis.Client { return c.client(clientKey{addr, db}) }

func (c *Clients) client(key clientKey) *redis.Client {
	c.mu.Lock()
	defer c.mu.Unlock()
	client := c.clients[key]
	if client != nil {
		return client
	}
	client = newClient(c.options(key))
	if c.clients == nil {
		client.Close() // so its calls fail
	} else {
		c.clients[key] = client
	}
	return client
}

func (c *Clients) options(key clientKey) *redis.Options {
	options := &redis.Options{
		Addr: key.addr, DB: max(key.db, 0), Protocol: 2, DisableIdentity: true,
		Dialer: func(ctx context.Context, _, _ string) (net.Conn, error) { return Dial(ctx, c.config, key.addr) },
		CredentialsProvider: func() (user, password string) {
			login := c.Login(key.addr)
			return login.User, login.Password
		},
		OnConnect:   func(ctx context.Context, conn *redis.Conn) error { return setName(ctx, conn, c.self.Name()) },
		DialTimeout: c.config.Current().ShardConnectTimeout, ReadTimeout: replyTimeout, PoolTimeout: replyTimeout,
		ContextTimeoutEnabled: true, MaxRetries: -1, DialerRetries: 1, DialerRetryTimeout: time.Millisecond,
		PoolSize: poolSize, ReadBufferSize: bufferSize, WriteBufferSize: bufferSize,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
	if key.db != adminDB {
		options.OnConnect = func(ctx context.Context, conn *redis.Conn) error {
			if err := setName(ctx, conn, c.self.Name()); err != nil {
				return err
			}
			runID, err := runOf(ctx, conn)
			if err != nil && reachOf(err) != Objected {
				return err
			}
			return c.guard(key.addr)(ctx, runID)
		}
	}
	return options
}

// setName keeps a connection to a server that withholds CLIENT, which go-redis's own naming
// would drop. It does not keep one that could be named later, as after NOAUTH or BUSY.
func setName(ctx context.Context, conn *redis.Conn, name string) error {
	err := conn.ClientSetName(ctx, name).Err()
	if reachOf(err) == Objected && (strings.HasPrefix(err.Error(), "NOPERM") || strings.HasPrefix(err.Error(), "ERR ")) && !redis.IsMaxClientsError(err) {
		return nil
	}
	return err
}

// Try sends a node a command to see how it is taken. answered is false if there was no reply.
func (c *Clients) Try(ctx context.Context, addr string, words ...string) (answered bool, refusal error) {
	args := make([]any, len(words)) // as go-redis takes them
	for i, word := range words {
		args[i] = word
	}
	err := c.Admin(addr).Do(ctx, args...).Err()
	return err == nil || reachOf(err) == Objected, err
}

func runOf(ctx context.Context, conn *redis.Conn) (string, error) {
	info, err := conn.Info(ctx, "server").Result()
	return link.RunID(info), err
}

// OnRun gives act one connection to a node, on which it has just shown the run that was
// judged. So what act sends cannot reach another server that has taken the address.
func (c *Clients) OnRun(ctx context.Context, addr, runID string, act func(*redis.Conn) error) error {
	conn := c.Admin(addr).Conn()
	defer conn.Close()
	switch found, err := runOf(ctx, conn); {
	case err != nil:
		return err
	case found != runID:
		return errors.New("another server answers there now")
	}
	return act(conn)
}

// Dial connects to a node, through TLS if that is set up.
func Dial(ctx context.Context, cfg *config.Store, addr string) (net.Conn, error) {
	settings := cfg.Current()
	return tlsconf.Dial(ctx, settings, addr, settings.ShardTLS)
}

// Forget closes the clients of a node, which fails the calls under way. Later
// calls get new clients.
func (c *Clients) Forget(addr string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, client := range c.clients {
		if key.addr == addr {
			client.Close()
			delete(c.clients, key)
		}
	}
}

// Redial makes the next probe of an address look up anew where that leads.
func (c *Clients) Redial(addr string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if client := c.clients[clientKey{addr, adminDB}]; client != nil {
		client.Close()
		delete(c.clients, clientKey{addr, adminDB})
	}
}

func (c *Clients) closed() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.clients == nil
}

// Close closes every client.
func (c *Clients) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, client := range c.clients {
		client.Close()
	}
	c.clients = nil
}
