// Package subscription keeps one client's channels and patterns in step with the server's
// pubsub.Hub. The client's loop owns its Set.
package subscription

import (
	"maps"
	"slices"

	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/pubsub"
)

// Set is the names that one client subscribes to. The zero Set is empty.
type Set struct {
	names [pubsub.KindCount]map[string]struct{}
	count int
}

// Output is where a change of subscriptions is acknowledged.
type Output interface {
	Out() *resp.Writer
	// Unmute lets the current command's reply through, whatever CLIENT REPLY says.
	Unmute()
}

// Request is one command of the SUBSCRIBE or UNSUBSCRIBE family.
type Request struct {
	Command    string // its name, which each acknowledgement repeats
	Kind       pubsub.Kind
	Names      []string
	Subscriber pubsub.Subscriber
	Output     Output
}

// Any reports whether there is a subscription of any kind.
func (s *Set) Any() bool { return s.count > 0 }

// Len counts the subscriptions of one kind.
func (s *Set) Len(kind pubsub.Kind) int { return len(s.names[kind]) }

// Subscribe adds and acknowledges each name.
func (s *Set) Subscribe(hub *pubsub.Hub, r Request) {
	if s.names[r.Kind] == nil {
		s.names[r.Kind] = map[string]struct{}{}
	}
	for _, name := range r.Names {
		if _, already := s.names[r.Kind][name]; !already {
			s.names[r.Kind][name] = struct{}{}
			s.count++
			hub.Add(r.Kind, name, r.Subscriber)
		}
		s.acknowledge(r, &name)
	}
}

// Unsubscribe removes and acknowledges each name, or all of the kind if none is given.
// In between it calls catchUp to write the messages that are on their way, since one
// that came after the last acknowledgement would pass for a reply.
func (s *Set) Unsubscribe(hub *pubsub.Hub, r Request, catchUp func()) {
	names := r.Names
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(s.names[r.Kind]))
	}
	for _, name := range names {
		hub.Remove(r.Kind, name, r.Subscriber)
	}
	catchUp()
	for _, name := range names {
		if _, held := s.names[r.Kind][name]; held {
			delete(s.names[r.Kind], name)
			s.count--
		}
		s.acknowledge(r, &name)
	}
	if len(names) == 0 {
		s.acknowledge(r, nil)
	}
}

// acknowledge confirms one name of a request. Like any push, it is sent
// even under CLIENT REPLY OFF.
func (s *Set) acknowledge(r Request, name *string) {
	r.Output.Unmute()
	w := r.Output.Out()
	w.Push(3)
	w.BulkString(r.Command)
	if name == nil {
		w.Null()
	} else {
		w.BulkString(*name)
	}
	if shards := s.Len(pubsub.Shard); r.Kind == pubsub.Shard {
		w.Int(int64(shards))
	} else {
		w.Int(int64(s.count - shards))
	}
}

// Clear ends every subscription without a word to the client.
func (s *Set) Clear(hub *pubsub.Hub, subscriber pubsub.Subscriber) {
	for kind, names := range s.names {
		for name := range names {
			hub.Remove(pubsub.Kind(kind), name, subscriber)
		}
	}
	*s = Set{}
}

// AllowedFor reports whether a user may listen to every name.
func (s *Set) AllowedFor(user *acl.User) bool {
	for kind, names := range s.names {
		for name := range names {
			if !user.MayListen([]byte(name), pubsub.Kind(kind) == pubsub.Pattern) {
				return false
			}
		}
	}
	return true
}
