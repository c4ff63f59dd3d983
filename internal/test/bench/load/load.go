// Package load generates pipelined RESP2 traffic and checks every reply.
//
// It shares a core with the shards, so it has to be cheaper than what it
// measures: one goroutine polls all connections, commands are encoded once and
// only their key digits are filled in, and the connections that are ready are read,
// and then written, in one system call where the system allows.
// The loop is closed: a connection sends its next batch when the last is answered.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"warmfront/internal/net/sockio"
)

const (
	replyTimeout = 30 * time.Second
	pollInterval = 50 * time.Millisecond
	readSize     = 64 << 10
	// groupSize is how many connections are served together. It is a part of the usual
	// 32, so that the server has work meanwhile.
	groupSize = 16
)

// Workload says what to send. It ends at whichever of Duration and Commands is
// set and comes first, or when Run's context is cancelled.
type Workload struct {
	Mix                []*Op // drawn from evenly; repeat an Op to give it weight
	Keys               Keys
	Connections, Depth int
	Duration           time.Duration
	Commands           int
	Rate               int // commands a second; zero is as many as the server takes
}

// Mix returns common with one rare Op in every period.
func Mix(common, rare *Op, period int) []*Op {
	return append(slices.Repeat([]*Op{common}, period-1), rare)
}

// Result is what a run saw.
type Result struct {
	Commands int // answered, not counting refills
	Misses   int
	Elapsed  time.Duration
	Latency  Histogram // of batches, from the write to the last reply
}

type connection struct {
	batch
	fd      int
	partial []byte
	sentAt  time.Duration
}

type run struct {
	Workload
	result   *Result
	started  time.Time
	nextKey  func() int
	random   *rand.Rand
	inFlight int // connections
	ending   bool

	io            sockio.Batcher
	buffers       []byte // readSize for each read of a group
	reads, writes []sockio.Transfer
}

// Run sends the workload to addr and waits for every reply. A cancelled context
// ends it in good order, with the result so far.
func Run(ctx context.Context, addr string, w Workload) (*Result, error) {
	if len(w.Mix) == 0 || w.Keys == nil || w.Connections < 1 || w.Depth < 1 {
		return nil, errors.New("a workload needs commands, keys, connections and a depth")
	}
	conns, fds := make([]connection, w.Connections), make([]int, w.Connections)
	for i := range conns {
		fd, err := dial(addr)
		if err != nil {
			return nil, err
		}
		defer func() { _ = unix.Close(fd) }()
		conns[i].fd, fds[i] = fd, fd
	}
	poll, err := newPoller(fds)
	if err != nil {
		return nil, err
	}
	defer poll.close()
	r := &run{Workload: w, result: &Result{}, nextKey: w.Keys(), random: rand.New(rand.NewPCG(seed, 0)), started: time.Now()}
	r.buffers = make([]byte, min(groupSize, len(conns))*readSize)
	_ = r.io.UseRing() // without one, every contestant meets the same slower generator
	defer r.io.Close()
	if err := r.drive(ctx, conns, poll); err != nil {
		return nil, fmt.Errorf("load on %s: %w", addr, err)
	}
	r.result.Elapsed = time.Since(r.started)
	return r.result, nil
}

// dial returns a blocking socket that the Go runtime does not poll. It is read
// only when ready, and a batch is small enough to be written without waiting.
func dial(addr string) (fd int, err error) {
	remote, err := netip.ParseAddrPort(addr)
	if err != nil || !remote.Addr().Is4() {
		return 0, fmt.Errorf("%q is not an IPv4 address with a port", addr)
	}
	if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0); err != nil {
		return 0, err
	}
	unix.CloseOnExec(fd)
	for err = unix.EINTR; errors.Is(err, unix.EINTR) || errors.Is(err, unix.EALREADY); {
		err = unix.Connect(fd, &unix.SockaddrInet4{Addr: remote.Addr().As4(), Port: int(remote.Port())})
	}
	if err == nil || errors.Is(err, unix.EISCONN) {
		err = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	}
	if err != nil {
		_ = unix.Close(fd)
		return 0, fmt.Errorf("cannot connect to %s: %w", addr, err)
	}
	return fd, nil
}

func (r *run) drive(ctx context.Context, conns []connection, poll *poller) error {
	for i := range conns {
		r.prepare(&conns[i], time.Since(r.started))
		if err := r.send(); err != nil {
			return err
		}
	}
	ready := make([]int, 0, len(conns))
	for heard := time.Since(r.started); r.inFlight > 0; {
		var err error
		if ready, err = poll.wait(pollInterval, ready[:0]); err != nil {
			return err
		}
		if now := time.Since(r.started); len(ready) > 0 {
			heard = now
		} else if now-heard >= replyTimeout {
			return fmt.Errorf("no reply for %v", replyTimeout)
		}
		r.ending = ctx.Err() != nil
		for group := range slices.Chunk(ready, groupSize) {
			if err := r.serve(conns, group); err != nil {
				return err
			}
		}
	}
	return nil
}

// serve reads a group of ready connections, and sends the batches that are then due.
func (r *run) serve(conns []connection, group []int) error {
	r.reads = r.reads[:0]
	for slot, i := range group {
		r.reads = append(r.reads, sockio.Transfer{FD: conns[i].fd, Data: r.buffers[slot*readSize:][:readSize]})
	}
	r.io.Read(r.reads)
	now := time.Since(r.started)
	for slot, read := range r.reads {
		if read.N == 0 {
			return cmp.Or(read.Err, io.ErrUnexpectedEOF)
		}
		if err := r.receive(&conns[group[slot]], read.Data[:read.N], now); err != nil {
			return err
		}
	}
	return r.send()
}

func (r *run) receive(c *connection, in []byte, now time.Duration) error {
	if len(c.partial) > 0 {
		in = append(c.partial, in...)
	}
	used, err := c.check(in)
	if err != nil {
		return err
	}
	if c.partial = append(c.partial[:0], in[used:]...); !c.done() {
		return nil
	}
	r.result.Latency.Add(now - c.sentAt)
	r.result.Misses += len(c.misses)
	r.inFlight--
	r.prepare(c, now)
	return nil
}

// prepare makes the connection's next batch, if there is to be one, ready for send.
func (r *run) prepare(c *connection, now time.Duration) {
	c.reset()
	for _, miss := range c.misses {
		c.add(miss.op.onMiss, miss.number)
	}
	c.misses = c.misses[:0]
	count := r.quota(now)
	for range count {
		c.add(r.Mix[r.random.IntN(len(r.Mix))], r.nextKey())
	}
	if c.done() {
		return
	}
	if r.Rate > 0 {
		time.Sleep(time.Duration(r.result.Commands)*time.Second/time.Duration(r.Rate) - now)
	}
	r.result.Commands += count
	r.inFlight++
	c.sentAt = time.Since(r.started)
	r.writes = append(r.writes, sockio.Transfer{FD: c.fd, Data: c.requests})
}

func (r *run) send() error {
	r.io.Write(r.writes)
	for _, write := range r.writes {
		// What a socket had no room for goes in calls that wait.
		rest, err := write.Data[write.N:], write.Err
		for len(rest) > 0 && (err == nil || errors.Is(err, unix.EAGAIN)) {
			write.N, err = sockio.Write(write.FD, rest)
			rest = rest[write.N:]
		}
		if err != nil {
			return err
		}
	}
	r.writes = r.writes[:0]
	return nil
}

// quota is how many new commands the next batch gets.
func (r *run) quota(now time.Duration) int {
	switch {
	case r.ending, r.Duration > 0 && now >= r.Duration && r.result.Commands > 0:
		return 0
	case r.Commands > 0:
		return min(r.Depth, r.Commands-r.result.Commands)
	}
	return r.Depth
}
