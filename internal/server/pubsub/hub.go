// Package pubsub keeps the subscriptions of one server and fans messages out to them.
//
// A Hub may be used from any goroutine. It calls subscribers, and its observer,
// with its lock held: they must not block or call back into it. That lock is what
// gives every subscriber the messages in one order. Names and payloads are only
// borrowed for the length of a call.
package pubsub

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"warmfront/internal/command/glob"
	"warmfront/internal/net/resp"
)

// Kind is one of the three separate name spaces.
type Kind uint8

// The kinds of subscription.
const (
	Channel Kind = iota // SUBSCRIBE
	Pattern             // PSUBSCRIBE
	Shard               // SSUBSCRIBE

	KindCount = iota
)

// Subscriber receives messages. It must be comparable.
type Subscriber interface {
	// Deliver is handed a borrowed RESP3 push. With '*' for its first byte, it is
	// the same message in RESP2.
	Deliver(push []byte)
}

// Observer learns when a name gains its first subscriber or loses its last.
type Observer func(kind Kind, name string, wanted bool)

// maxKeptFrame is the largest encoding buffer kept between messages.
const maxKeptFrame = 64 << 10

// Hub is a set of subscriptions. The zero value is ready.
type Hub struct {
	names atomic.Int64 // lets a publisher skip the lock when nobody listens

	mutex    sync.Mutex
	topics   [KindCount]map[string]*topic
	observer Observer
	frame    []byte
}

type topic struct {
	name        []byte
	subscribers map[Subscriber]struct{}
}

// Observe sets the observer, which is told at once of the names already wanted.
func (h *Hub) Observe(observer Observer) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.observer = observer
	for kind, topics := range h.topics {
		for name := range topics {
			observer(Kind(kind), name, true)
		}
	}
}

// Add subscribes. Subscribing twice changes nothing.
func (h *Hub) Add(kind Kind, name string, subscriber Subscriber) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if existing := h.topics[kind][name]; existing != nil {
		existing.subscribers[subscriber] = struct{}{}
		return
	}
	if h.topics[kind] == nil {
		h.topics[kind] = map[string]*topic{}
	}
	h.topics[kind][name] = &topic{name: []byte(name), subscribers: map[Subscriber]struct{}{subscriber: {}}}
	h.names.Add(1)
	if h.observer != nil {
		h.observer(kind, name, true)
	}
}

// Remove unsubscribes. Once it returns, nothing more is delivered for that name.
func (h *Hub) Remove(kind Kind, name string, subscriber Subscriber) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	existing := h.topics[kind][name]
	if existing == nil {
		return
	}
	if delete(existing.subscribers, subscriber); len(existing.subscribers) > 0 {
		return
	}
	if delete(h.topics[kind], name); len(h.topics[kind]) == 0 {
		h.topics[kind] = nil // a map never shrinks
	}
	h.names.Add(-1)
	if h.observer != nil {
		h.observer(kind, name, false)
	}
}

// Publish sends a message to a Shard channel, or to a Channel and the patterns
// that match it, and returns the number of deliveries.
func (h *Hub) Publish(kind Kind, channel, payload []byte) int {
	if h.names.Load() == 0 {
		return 0
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	deliveries := h.send(kind, h.topics[kind][string(channel)], channel, payload)
	if kind == Channel {
		for _, pattern := range h.topics[Pattern] {
			if glob.Match(pattern.name, channel, false) {
				deliveries += h.send(Pattern, pattern, channel, payload)
			}
		}
	}
	return deliveries
}

// Relay sends a message to the subscribers of exactly one name, which is the
// channel itself or a pattern. It is for messages that another server has matched.
func (h *Hub) Relay(kind Kind, name, channel, payload []byte) int {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.send(kind, h.topics[kind][string(name)], channel, payload)
}

func (h *Hub) send(kind Kind, to *topic, channel, payload []byte) int {
	if to == nil {
		return 0
	}
	push := h.frame[:0]
	switch kind {
	case Channel:
		push = append(push, ">3\r\n$7\r\nmessage\r\n"...)
	case Shard:
		push = append(push, ">3\r\n$8\r\nsmessage\r\n"...)
	case Pattern:
		push = resp.AppendBulk(append(push, ">4\r\n$8\r\npmessage\r\n"...), to.name)
	}
	push = resp.AppendBulk(resp.AppendBulk(push, channel), payload)
	for subscriber := range to.subscribers {
		subscriber.Deliver(push)
	}
	if cap(push) <= maxKeptFrame {
		h.frame = push
	}
	return len(to.subscribers)
}

// Names lists, in order, the names of one kind that have subscribers.
func (h *Hub) Names(kind Kind) []string {
	h.mutex.Lock()
	names := slices.Collect(maps.Keys(h.topics[kind]))
	h.mutex.Unlock()
	slices.Sort(names)
	return names
}

// Len counts the names of one kind that have subscribers.
func (h *Hub) Len(kind Kind) int {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return len(h.topics[kind])
}

// Subscribers counts the subscribers of one name.
func (h *Hub) Subscribers(kind Kind, name []byte) int {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if existing := h.topics[kind][string(name)]; existing != nil {
		return len(existing.subscribers)
	}
	return 0
}

// Reach counts the names that a message to a channel would match, and the
// deliveries that Publish would make.
func (h *Hub) Reach(kind Kind, channel []byte) (names, deliveries int) {
	if h.names.Load() == 0 {
		return 0, 0
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if exact := h.topics[kind][string(channel)]; exact != nil {
		names, deliveries = 1, len(exact.subscribers)
	}
	if kind == Channel {
		for _, pattern := range h.topics[Pattern] {
			if glob.Match(pattern.name, channel, false) {
				names, deliveries = names+1, deliveries+len(pattern.subscribers)
			}
		}
	}
	return names, deliveries
}
