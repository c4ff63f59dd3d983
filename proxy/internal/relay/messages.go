package relay

import (
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/pubsub"
	"warmfront/router"
)

var (
	subscribe   = [pubsub.KindCount]string{pubsub.Channel: "SUBSCRIBE", pubsub.Pattern: "PSUBSCRIBE", pubsub.Shard: "SSUBSCRIBE"}
	unsubscribe = [pubsub.KindCount]string{pubsub.Channel: "UNSUBSCRIBE", pubsub.Pattern: "PUNSUBSCRIBE", pubsub.Shard: "SUNSUBSCRIBE"}
)

func (r *Relay) openMessages(shard *router.Shard) *listener {
	l := &listener{shard: shard}
	l.link = r.config.Pool.NewLink(shard, link.Options{
		RESP3:  true,
		OnPush: func(frame []byte) { r.onMessage(l, frame) },
		OnLoss: func(error) { r.lost(l) },
	})
	return l
}

// subscribeAll tells a new connection everything that is wanted. Subscriptions are
// confirmed by pushes, so they have no receiver.
func (r *Relay) subscribeAll(l *listener) {
	if r.events != nil {
		l.link.Send(r.events, link.Discard)
	}
	for kind, names := range r.wanted {
		if pubsub.Kind(kind) == pubsub.Shard && r.frontsCluster() {
			continue // see placeChannels
		}
		for name := range names {
			l.link.Send(resp.AppendStrings(nil, subscribe[kind], name), nil)
		}
	}
}

func (r *Relay) want(kind pubsub.Kind, name string, wanted bool) {
	verb := subscribe[kind]
	if r.wanted[kind][name] = struct{}{}; !wanted {
		verb = unsubscribe[kind]
		delete(r.wanted[kind], name)
		r.lingerUntil = r.config.Loop.Time() + int64(heartbeat)
	}
	if kind == pubsub.Shard && r.frontsCluster() {
		r.placeChannel(name, wanted)
		return
	}
	for _, l := range r.messages {
		if l.current {
			l.link.Send(resp.AppendStrings(nil, verb, name), nil)
		}
	}
}

func (r *Relay) onMessage(l *listener, frame []byte) {
	r.noteError(l, frame)
	push, _ := resp.Decode(frame)
	parts := push.Elems
	if len(parts) < 3 {
		return
	}
	name, channel, payload := parts[1].Str, parts[len(parts)-2].Str, parts[len(parts)-1].Str
	if string(channel) == privateChannel || r.config.Suppress(l.shard, channel, payload) {
		return
	}
	switch string(parts[0].Str) {
	case "message":
		if !r.isEcho(l, channel) {
			r.config.Hub.Relay(pubsub.Channel, name, channel, payload)
		}
	case "pmessage":
		if !r.isEcho(l, channel) {
			r.config.Hub.Relay(pubsub.Pattern, name, channel, payload)
		}
	case "smessage":
		r.config.Hub.Relay(pubsub.Shard, name, channel, payload)
	}
}
