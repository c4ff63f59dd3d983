package testkit

import (
	"errors"
	"io"
	"net"
	"sync"
	"testing"
)

const relayBufferBytes = 32 << 10

// Relay forwards loopback TCP connections to one target, and fails on demand.
// Its methods may be called from any goroutine.
type Relay struct {
	listener net.Listener
	workers  sync.WaitGroup

	mu       sync.Mutex
	changed  *sync.Cond // signals a change to silent or links
	target   string
	silent   bool
	refusing bool
	accepted int
	links    map[*relayLink]struct{}
}

type relayLink struct{ client, server *net.TCPConn }

// StartRelay listens on a free port until the test ends.
func StartRelay(t testing.TB, target string) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", Addr(t))
	if err != nil {
		t.Fatalf("start relay: %v", err)
	}
	r := &Relay{listener: listener, target: target, links: map[*relayLink]struct{}{}}
	r.changed = sync.NewCond(&r.mu)
	r.workers.Go(r.accept)
	t.Cleanup(func() {
		_ = listener.Close()
		r.Refuse()
		r.workers.Wait()
	})
	return r
}

// Addr returns the address to dial in place of the target's.
func (r *Relay) Addr() string { return r.listener.Addr().String() }

// Cut closes every current link. New connections still pass.
func (r *Relay) Cut() { r.change(r.closeLinks) }

// Refuse closes every current link, and each new connection until Resume.
func (r *Relay) Refuse() {
	r.change(func() {
		r.refusing = true
		r.closeLinks()
	})
}

// Silence holds back all bytes and closes, on old and new links, until Resume. Nothing is lost.
func (r *Relay) Silence() { r.change(func() { r.silent = true }) }

// Resume undoes Silence and Refuse.
func (r *Relay) Resume() { r.change(func() { r.silent, r.refusing = false, false }) }

// Retarget sends new connections to another address.
func (r *Relay) Retarget(target string) { r.change(func() { r.target = target }) }

// Links returns the number of open links.
func (r *Relay) Links() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.links)
}

// Accepted returns the number of connections ever made to the relay.
func (r *Relay) Accepted() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.accepted
}

func (r *Relay) change(apply func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	apply()
	r.changed.Broadcast()
}

func (r *Relay) closeLinks() {
	for link := range r.links {
		r.closeLink(link)
	}
}

func (r *Relay) closeLink(link *relayLink) {
	_, _ = link.client.Close(), link.server.Close()
	delete(r.links, link)
}

func (r *Relay) accept() {
	for {
		client, err := r.listener.Accept()
		if err != nil {
			return
		}
		link := r.connect(client)
		if link == nil {
			_ = client.Close()
			continue
		}
		r.workers.Go(func() {
			var directions sync.WaitGroup
			directions.Go(func() { r.pump(link, link.client, link.server) })
			r.pump(link, link.server, link.client)
			directions.Wait()
			r.change(func() { r.closeLink(link) })
		})
	}
}

// connect returns nil if the relay or the target refuses.
func (r *Relay) connect(client net.Conn) *relayLink {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.accepted++
	if r.refusing {
		return nil
	}
	server, err := net.DialTimeout("tcp", r.target, Patience)
	if err != nil {
		return nil
	}
	link := &relayLink{}
	link.client, _ = client.(*net.TCPConn)
	link.server, _ = server.(*net.TCPConn)
	r.links[link] = struct{}{}
	return link
}

func (r *Relay) pump(link *relayLink, from, to *net.TCPConn) {
	buffer := make([]byte, relayBufferBytes)
	for {
		n, err := from.Read(buffer)
		if !r.awaitPassage(link) {
			return
		}
		if err == nil {
			_, err = to.Write(buffer[:n])
		}
		if errors.Is(err, io.EOF) {
			_ = to.CloseWrite() // fails only if the other direction is about to
			return
		}
		if err != nil {
			r.change(func() { r.closeLink(link) })
			return
		}
	}
}

// awaitPassage waits out a silence and reports whether the link is still open.
func (r *Relay) awaitPassage(link *relayLink) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		if _, open := r.links[link]; !open || !r.silent {
			return open
		}
		r.changed.Wait()
	}
}
