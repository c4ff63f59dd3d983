// Package relay brings the shards' messages and invalidations to a proxy's clients.
//
// A message can start on any shard: in a script, a transaction or a keyspace event.
// So every name that some client wants is subscribed to on every shard, once, and
// each message comes exactly once, from the shard where it was published. While any
// client has CLIENT TRACKING on, a second link to each shard asks for all changes.
//
// A Relay belongs to one event loop. Its exported methods may be called from any
// goroutine. Frames are borrowed for the length of a call.
package relay

import (
	"bytes"
	"log/slog"
	"slices"
	"time"

	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/tracking"
	"warmfront/proxy/internal/deliver"
	"warmfront/router"
)

const (
	// retryDelay is the wait before a lost link is made again.
	retryDelay = 50 * time.Millisecond
	// heartbeat is how often a link is tried, so that a silent one is found out.
	heartbeat = time.Second
)

// privateChannel is where proxies of the first release publish for WAIT. No client is given that.
const privateChannel = "__warmfront__:private"

var ping = resp.AppendStrings(nil, "PING")

// Config is what a Relay works with.
type Config struct {
	Loop     *reactor.Loop
	Pool     *deliver.Pool // that loop's
	Hub      *pubsub.Hub
	Tracking *tracking.Table
	Log      *slog.Logger
	// Suppress reports whether a message from a shard is to be kept from clients.
	Suppress func(shard *router.Shard, channel, payload []byte) bool
	// Doubt says that a node of a Redis Cluster knows better than the table.
	Doubt func(node *router.Shard)
	// Changed is called before clients are told that a key, or any if it is nil, has changed.
	Changed func(shard *router.Shard, key []byte)
}

// Relay is a proxy's subscriptions on its shards.
type Relay struct {
	config   Config
	wanted   [pubsub.KindCount]map[string]struct{}
	tracking bool
	events   []byte // the CONFIG SET that chose the keyspace events, if there was one

	messages, changes map[*router.Shard]*listener
	timer             *reactor.Timer
	cluster           clusterState
	lingerUntil       int64 // reactor time
	retrying          bool
}

// listener is one link that only listens.
type listener struct {
	shard   *router.Shard // of a listener of messages
	link    *link.Link
	current bool // the shard has been told what is wanted, on the present connection
	warned  bool
}

// Start makes a relay follow the hub and the tracking table.
func Start(config Config) *Relay {
	r := &Relay{config: config, messages: map[*router.Shard]*listener{}, changes: map[*router.Shard]*listener{}}
	r.cluster.placed = map[string]*listener{}
	for kind := range r.wanted {
		r.wanted[kind] = map[string]struct{}{}
	}
	loop := config.Loop
	loop.Post(func() { r.timer = loop.AfterFunc(heartbeat, r.tick) })
	config.Hub.Observe(func(kind pubsub.Kind, name string, wanted bool) { loop.Post(func() { r.want(kind, name, wanted) }) })
	config.Tracking.Observe(func(active bool) { loop.Post(func() { r.tracking = active }) })
	return r
}

// Sync calls done, on the relay's loop, when every shard of the present table that
// can be reached has been asked for all that is wanted now.
func (r *Relay) Sync(done func()) {
	r.config.Loop.Post(func() {
		missing := 1
		answered := func([]byte) {
			if missing--; missing == 0 {
				done()
			}
		}
		for _, l := range r.refresh() {
			missing++
			l.link.Send(ping, r.checking(l, answered))
		}
		answered(nil)
	})
}

// KeepEvents makes a shard that comes back, perhaps restarted, get this value of
// notify-keyspace-events again.
func (r *Relay) KeepEvents(classes string) {
	r.config.Loop.Post(func() { r.events = resp.AppendStrings(nil, "CONFIG", "SET", "notify-keyspace-events", classes) })
}

func (r *Relay) tick() {
	r.retrying = false
	r.timer.Reset(heartbeat)
	for _, l := range r.refresh() {
		if l.link.Waiting() == 0 {
			l.link.Send(ping, r.checking(l, func([]byte) {}))
		}
	}
}

// checking returns a receiver that looks for a refused subscription, whose error
// takes the place of the next reply.
func (r *Relay) checking(l *listener, then link.Func) link.Receiver {
	return link.Func(func(frame []byte) {
		r.noteError(l, frame)
		then(frame)
	})
}

func (r *Relay) noteError(l *listener, frame []byte) {
	switch {
	case r.noteMove(l, frame), frame[0] != resp.KindError || link.Failed(frame):
	case bytes.HasPrefix(frame, []byte("-BUSY")), bytes.HasPrefix(frame, []byte("-LOADING")):
		l.link.Close()
	case !l.warned:
		l.warned = true
		r.config.Log.Warn("a shard refused a subscription", "reply", string(bytes.TrimSpace(frame[1:])))
	}
}

// listening reports whether any client has a subscription, or had one so lately
// that its end may still have to be confirmed.
func (r *Relay) listening() bool {
	return r.config.Loop.Time() < r.lingerUntil ||
		slices.ContainsFunc(r.wanted[:], func(names map[string]struct{}) bool { return len(names) > 0 })
}

// refresh opens and closes links to match the table and what is wanted, and
// returns those in use.
func (r *Relay) refresh() []*listener {
	shards := r.config.Pool.Table().Shards()
	defer r.placeChannels()
	return append(
		keep(r.messages, shards, r.listening(), r.openMessages, r.subscribeAll),
		keep(r.changes, shards, r.tracking, r.openChanges, func(*listener) {})...)
}

func keep(listeners map[*router.Shard]*listener, shards []*router.Shard, needed bool, open func(*router.Shard) *listener, tell func(*listener)) []*listener {
	if !needed {
		shards = nil
	}
	for shard, l := range listeners {
		if !slices.Contains(shards, shard) {
			delete(listeners, shard)
			l.link.Close()
		}
	}
	used := make([]*listener, len(shards))
	for i, shard := range shards {
		if listeners[shard] == nil {
			listeners[shard] = open(shard)
		}
		if used[i] = listeners[shard]; !used[i].current {
			used[i].current = true
			tell(used[i])
		}
	}
	return used
}

func (r *Relay) lost(l *listener) {
	l.current = false
	r.forgetListener(l)
	r.retrySoon()
}

func (r *Relay) retrySoon() {
	if !r.retrying {
		r.retrying = true
		r.timer.Reset(retryDelay)
	}
}
