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
	"warmfront/proxy/internal/links"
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
	Pool     *links.Pool // that loop's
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

	messages, changes map[*router.Shard]*feed
	timer             *reactor.Timer
	cluster           clusterState
	lingerUntil       int64 // reactor time
	retrying          bool
}

// feed is one link that only listens.
type feed struct {
	shard   *router.Shard // of a feed of messages
	link    *link.Link
	current bool // the shard has been told what is wanted, on the present connection
	warned  bool
}

// Start makes a relay follow the hub and the tracking table.
func Start(config Config) *Relay {
	r := &Relay{config: config, messages: map[*router.Shard]*feed{}, changes: map[*router.Shard]*feed{}}
	r.cluster.placed = map[string]*feed{}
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
		for _, f := range r.refresh() {
			missing++
			f.link.Send(ping, r.checking(f, answered))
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
	for _, f := range r.refresh() {
		if f.link.Waiting() == 0 {
			f.link.Send(ping, r.checking(f, func([]byte) {}))
		}
	}
}

// checking returns a receiver that looks for a refused subscription, whose error
// takes the place of the next reply.
func (r *Relay) checking(f *feed, then link.Func) link.Receiver {
	return link.Func(func(frame []byte) {
		r.noteError(f, frame)
		then(frame)
	})
}

func (r *Relay) noteError(f *feed, frame []byte) {
	switch {
	case r.noteMove(f, frame), frame[0] != resp.KindError || link.Failed(frame):
	case bytes.HasPrefix(frame, []byte("-BUSY")), bytes.HasPrefix(frame, []byte("-LOADING")):
		f.link.Close()
	case !f.warned:
		f.warned = true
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
func (r *Relay) refresh() []*feed {
	shards := r.config.Pool.Table().Shards()
	defer r.placeChannels()
	return append(
		keep(r.messages, shards, r.listening(), r.openMessages, r.subscribeAll),
		keep(r.changes, shards, r.tracking, r.openChanges, func(*feed) {})...)
}

func keep(feeds map[*router.Shard]*feed, shards []*router.Shard, needed bool, open func(*router.Shard) *feed, tell func(*feed)) []*feed {
	if !needed {
		shards = nil
	}
	for shard, f := range feeds {
		if !slices.Contains(shards, shard) {
			delete(feeds, shard)
			f.link.Close()
		}
	}
	used := make([]*feed, len(shards))
	for i, shard := range shards {
		if feeds[shard] == nil {
			feeds[shard] = open(shard)
		}
		if used[i] = feeds[shard]; !used[i].current {
			used[i].current = true
			tell(used[i])
		}
	}
	return used
}

func (r *Relay) lost(f *feed) {
	f.current = false
	r.forgetFeed(f)
	r.retrySoon()
}

func (r *Relay) retrySoon() {
	if !r.retrying {
		r.retrying = true
		r.timer.Reset(retryDelay)
	}
}
