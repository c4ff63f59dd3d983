package node

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"sync"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// transferSuffix ends the name of a Pool's connection, after the pool's epoch.
const transferSuffix = ":transfer"

// ErrOtherRun means that a server has restarted, or been replaced.
var ErrOtherRun = errors.New("it is not the run of the server that was expected")

// Target is one database of a server.
type Target struct {
	Addr string
	DB   int
	Run  string // if not empty, only this run of the server will do
}

// Pool keeps the connections of one piece of work, named by the epoch at which that
// began. Any goroutine may use it.
type Pool struct {
	config *config.Store
	name   string
	guard  Guard
	login  func(addr string) config.Login

	mu      sync.Mutex
	shelves map[Target]*shelf // nil once closed
}

// shelf is a pool's connections to one target.
type shelf struct {
	Target
	pool  *Pool
	slots chan struct{} // one for each connection that is lent
	idle  []*pooledConn // under pool.mu
}

// NewPool returns an empty pool, which the caller must close.
func (c *Clients) NewPool(epoch uint64) *Pool {
	return &Pool{config: c.config, name: c.self.nameAt(epoch) + transferSuffix, guard: c.guard, login: c.Login, shelves: map[Target]*shelf{}}
}

// Open lends a connection, and waits if too many to the target are lent. Callers that
// hold two must all take them in one order.
func (p *Pool) Open(ctx context.Context, target Target) (Conn, error) {
	p.mu.Lock()
	s := p.shelves[target]
	if s == nil && p.shelves != nil {
		s = &shelf{Target: target, pool: p, slots: make(chan struct{}, poolSize)}
		p.shelves[target] = s
	}
	p.mu.Unlock()
	if s == nil {
		return nil, &Lost{target.Addr, net.ErrClosed}
	}
	select {
	case s.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, &Lost{target.Addr, ctx.Err()}
	}
	if conn := s.takeIdle(); conn != nil {
		return conn, nil
	}
	conn, err := s.connect(ctx)
	if err != nil {
		<-s.slots
		return nil, err
	}
	return conn, nil
}

// Close closes the idle connections, and each other one as it is given back.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.shelves {
		s.dropIdle()
	}
	p.shelves = nil
}

func (s *shelf) dropIdle() {
	for _, conn := range s.idle {
		conn.wire.Close()
	}
	s.idle = nil
}

func (s *shelf) takeIdle() (conn *pooledConn) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		conn, s.idle = s.idle[last], s.idle[:last]
	}
	return conn
}

func (s *shelf) giveBack(conn *pooledConn) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	if s.idle = append(s.idle, conn); !conn.clean || s.pool.shelves == nil {
		s.dropIdle() // what ended one has probably ended them all
	}
	<-s.slots
}

func (s *shelf) connect(ctx context.Context) (*pooledConn, error) {
	vet := func(context.Context, string) error { return nil }
	if s.pool.guard != nil {
		vet = s.pool.guard(s.Addr)
	}
	dialling, cancel := context.WithTimeout(ctx, s.pool.config.Current().ShardConnectTimeout)
	defer cancel()
	socket, err := Dial(dialling, s.pool.config, s.Addr)
	if err != nil {
		return nil, &Lost{s.Addr, err}
	}
	conn := &pooledConn{shelf: s, wire: wire{Conn: socket}, clean: true}
	conn.reader = resp.NewReader(&conn.wire)
	conn.reader.Limits.MaxBulk = math.MaxInt64 / 2
	run, err := s.greet(ctx, conn)
	if err == nil && s.Run != "" && run != s.Run {
		err = &Lost{s.Addr, ErrOtherRun}
	}
	if err == nil {
		if err = vet(ctx, run); err != nil {
			err = &Lost{s.Addr, err}
		}
	}
	if err != nil {
		socket.Close()
		return nil, err
	}
	return conn, nil
}

// greet logs in, and returns the server's run.
func (s *shelf) greet(ctx context.Context, conn Conn) (run string, err error) {
	var commands [][]string
	if auth := s.pool.login(s.Addr).Auth(); auth != nil {
		commands = append(commands, auth)
	}
	if s.DB != 0 {
		commands = append(commands, []string{"SELECT", strconv.Itoa(s.DB)})
	}
	commands = append(commands, []string{"INFO", "server"})
	replies, err := conn.Do(ctx, append(commands, []string{"CLIENT", "SETNAME", s.pool.name})...)
	for i := 0; err == nil && i < len(commands); i++ { // a node may refuse names
		err = Check(commands[i], replies[i])
	}
	if err != nil {
		return "", err
	}
	return Info(replies[len(commands)-1].Str).Text("run_id"), nil
}

// EndTransfers closes a node's connections from those pools of this store that were
// made before an epoch. Nothing sent on them can run afterwards, however late it arrives.
func (c *Clients) EndTransfers(ctx context.Context, addr string, epoch uint64) error {
	list, err := c.Admin(addr).ClientList(ctx).Result()
	kills := c.Admin(addr).Pipeline()
	for line := range strings.Lines(list) {
		if v, ok := parseVisitor(line); ok && v.Store == c.self.Store && v.Epoch < epoch && strings.Contains(line, transferSuffix+" ") {
			kills.ClientKillByFilter(ctx, "ID", v.ClientID)
		}
	}
	if err == nil {
		_, err = kills.Exec(ctx)
	}
	if err != nil {
		return fmt.Errorf("cannot close earlier transfers on %s: %w", addr, err)
	}
	return nil
}
