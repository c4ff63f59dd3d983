package relay

import (
	"bytes"
	"maps"
	"slices"

	"warmfront/internal/command/slot"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/pubsub"
)

// A Redis Cluster differs from separate shards in two ways. It passes each PUBLISH to
// every node, so those are taken from one node only, while keyspace events stay on
// theirs. And a shard channel lives on the node of its slot, which alone accepts it.

// clusterState is a relay's part for a Redis Cluster.
type clusterState struct {
	// speaker is the listener whose broadcasts count. It changes only when its link is
	// lost, since another node may be ahead or behind.
	speaker *listener
	placed  map[string]*listener // where each shard channel has been asked for
}

func (r *Relay) frontsCluster() bool { return r.config.Pool.Table().FrontsCluster() }

// isEcho reports whether a message is another node's copy of a broadcast.
func (r *Relay) isEcho(l *listener, channel []byte) bool {
	if !r.frontsCluster() || bytes.HasPrefix(channel, []byte("__keyspace@")) || bytes.HasPrefix(channel, []byte("__keyevent@")) {
		return false
	}
	if r.cluster.speaker == nil {
		r.cluster.speaker = l
	}
	return r.cluster.speaker != l
}

// placeChannels asks for each shard channel on its slot's node, unless that is done.
func (r *Relay) placeChannels() {
	if r.frontsCluster() {
		for name := range r.wanted[pubsub.Shard] {
			r.placeChannel(name, true)
		}
	}
}

func (r *Relay) placeChannel(name string, wanted bool) {
	was, owner := r.cluster.placed[name], r.messages[r.config.Pool.Table().Owner(slot.Of([]byte(name)))]
	if !wanted || owner != nil && !owner.current {
		owner = nil
	}
	if was == owner {
		return
	}
	if delete(r.cluster.placed, name); was != nil {
		was.link.Send(resp.AppendStrings(nil, unsubscribe[pubsub.Shard], name), nil)
	}
	if owner != nil {
		r.cluster.placed[name] = owner
		owner.link.Send(resp.AppendStrings(nil, subscribe[pubsub.Shard], name), nil)
	}
}

// noteMove looks in a frame for signs that a shard channel's slot has left a node:
// a subscription that the node has ended, or one that it has redirected.
func (r *Relay) noteMove(l *listener, frame []byte) (moved bool) {
	if !r.frontsCluster() || frame[0] != resp.KindError && !bytes.HasPrefix(frame, []byte(">3\r\n$12\r\nsunsubscribe\r\n")) {
		return false
	}
	reply, _ := resp.Decode(frame)
	before := len(r.cluster.placed)
	if len(reply.Elems) == 3 {
		if name := string(reply.Elems[1].Str); r.cluster.placed[name] == l {
			delete(r.cluster.placed, name)
		}
	} else if words := bytes.Fields(reply.Str); len(words) > 0 && slices.Contains([]string{"MOVED", "CLUSTERDOWN"}, string(words[0])) {
		moved = true
		r.unplace(l) // asking again for the others does no harm
	}
	if len(r.cluster.placed) < before {
		r.config.Doubt(l.shard)
		r.retrySoon()
	}
	return moved
}

func (r *Relay) unplace(l *listener) {
	maps.DeleteFunc(r.cluster.placed, func(_ string, on *listener) bool { return on == l })
}

// forgetListener is called when a listener's link has ended.
func (r *Relay) forgetListener(l *listener) {
	if r.unplace(l); r.cluster.speaker == l {
		r.cluster.speaker = nil
	}
}
