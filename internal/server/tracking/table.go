// Package tracking remembers which clients may hold copies of which keys, and
// tells them when those keys change. It is the server's side of CLIENT TRACKING.
//
// A Table may be used from any goroutine. It calls receivers, and its observer,
// with its lock held: they must not block or call back into it. Keys are borrowed
// for the length of a call. As in Redis, keys belong to no database.
package tracking

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
)

// Receiver is told of changes on behalf of one client.
type Receiver interface {
	Invalidate(key []byte)
	InvalidateAll()
}

// Options is one client's choice of what it is told.
type Options struct {
	// Prefixes, if there are any, select broadcasting: the client is told of every
	// key that starts with one, whether or not it has read that key.
	Prefixes []string
	NoLoop   bool // leave out the client's own writes
}

// Stats are the sizes that INFO reports.
type Stats struct{ Clients, Keys, Items, Prefixes int }

// Table is the tracking state of one server. The zero value is ready.
type Table struct {
	active atomic.Bool // lets a writer skip the lock while nobody tracks

	mutex    sync.Mutex
	clients  map[int64]client
	readers  map[string]readers // may name clients that have left; they go with the key
	items    int
	prefixes []*prefix
	maxKeys  int
	observer func(active bool)
}

type client struct {
	receiver Receiver
	noLoop   bool
}

type prefix struct {
	text    []byte
	clients map[int64]struct{}
}

// readers is a sorted set of client IDs. Nearly every key has just a few.
type readers []int64

// Observe sets a function to be told when the first client starts tracking and
// when the last one stops.
func (t *Table) Observe(observer func(active bool)) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.observer = observer
}

func (t *Table) setActive(active bool) {
	if t.active.Swap(active) != active && t.observer != nil {
		t.observer(active)
	}
}

// SetMaxKeys bounds the keys remembered; 0 lifts the bound. A key that is
// forgotten to keep the bound is announced as if it had changed.
func (t *Table) SetMaxKeys(maxKeys int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.maxKeys = maxKeys
	t.shed(0)
}

// Enable starts tracking for a client, or replaces its receiver and adds prefixes.
func (t *Table) Enable(id int64, receiver Receiver, options Options) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.clients == nil {
		t.clients, t.readers = map[int64]client{}, map[string]readers{}
	}
	t.clients[id] = client{receiver: receiver, noLoop: options.NoLoop}
	for _, text := range options.Prefixes {
		position := slices.IndexFunc(t.prefixes, func(p *prefix) bool { return string(p.text) == text })
		if position < 0 {
			position = len(t.prefixes)
			t.prefixes = append(t.prefixes, &prefix{text: []byte(text), clients: map[int64]struct{}{}})
		}
		t.prefixes[position].clients[id] = struct{}{}
	}
	t.setActive(true)
}

// Disable stops tracking for a client.
func (t *Table) Disable(id int64) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	delete(t.clients, id)
	t.prefixes = slices.DeleteFunc(t.prefixes, func(p *prefix) bool {
		delete(p.clients, id)
		return len(p.clients) == 0
	})
	if len(t.clients) == 0 {
		t.clients, t.readers, t.items = nil, nil, 0
		t.setActive(false)
	}
}

// Remember notes that a client has read a key.
func (t *Table) Remember(id int64, key []byte) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if _, enabled := t.clients[id]; !enabled {
		return
	}
	ids, known := t.readers[string(key)]
	if _, found := slices.BinarySearch(ids, id); found {
		return
	}
	if !known {
		t.shed(1)
	}
	t.items -= len(ids)
	if len(ids) == cap(ids) {
		// Dropping departed clients before each growth bounds a key that never changes.
		ids = slices.DeleteFunc(ids, func(id int64) bool { return t.clients[id].receiver == nil })
	}
	position, _ := slices.BinarySearch(ids, id)
	ids = slices.Insert(ids, position, id)
	t.readers[string(key)] = ids
	t.items += len(ids)
}

// shed forgets arbitrary keys until room more would fit.
func (t *Table) shed(room int) {
	if t.maxKeys == 0 || len(t.readers)+room <= t.maxKeys {
		return
	}
	for key := range t.readers {
		if t.tellReaders([]byte(key), 0); len(t.readers)+room <= t.maxKeys {
			return
		}
	}
}

// Invalidate announces that a key changed. writer is the ID of the client that
// changed it, or 0.
func (t *Table) Invalidate(key []byte, writer int64) {
	if !t.active.Load() {
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, p := range t.prefixes {
		if bytes.HasPrefix(key, p.text) {
			for id := range p.clients {
				t.tell(id, key, writer)
			}
		}
	}
	t.tellReaders(key, writer)
}

func (t *Table) tellReaders(key []byte, writer int64) {
	ids, known := t.readers[string(key)]
	if !known {
		return
	}
	delete(t.readers, string(key))
	t.items -= len(ids)
	for _, id := range ids {
		t.tell(id, key, writer)
	}
}

func (t *Table) tell(id int64, key []byte, writer int64) {
	if c, enabled := t.clients[id]; enabled && (id != writer || !c.noLoop) {
		c.receiver.Invalidate(key)
	}
}

// InvalidateAll tells every client to drop all its copies.
func (t *Table) InvalidateAll() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, c := range t.clients {
		c.receiver.InvalidateAll()
	}
	t.readers, t.items = map[string]readers{}, 0
}

// Stats returns the current sizes.
func (t *Table) Stats() Stats {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return Stats{Clients: len(t.clients), Keys: len(t.readers), Items: t.items, Prefixes: len(t.prefixes)}
}
