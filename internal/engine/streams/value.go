package streams

import (
	"slices"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Type implements core.Value.
func (*stream) Type() keyspace.Type { return keyspace.Stream }

// Size implements core.Value.
func (s *stream) Size() int { return streamOverhead + s.bytes }

// Len implements core.Value.
func (s *stream) Len() int { return int(s.length) }

// Unpack implements core.Value. A stream has no packed form, so this always starts an empty one.
func (s *stream) Unpack(keyspace.Form, []byte) { *s = stream{} }

// Packed implements core.Value.
func (*stream) Packed() (form keyspace.Form, data []byte, ok bool) { return 0, nil, false }

// Encoding implements core.Value.
func (*stream) Encoding() string { return "stream" }

// Layout implements core.Value.
func (*stream) Layout(rdb.Family) rdb.Type { return rdb.TypeStreamListpacks2 }

// Clone implements core.Value.
func (s *stream) Clone() core.Value {
	c := &stream{length: s.length, first: s.first, last: s.last, maxDeleted: s.maxDeleted, added: s.added}
	for n := range s.nodes.from(id{}) {
		copied := *n
		copied.pack = slices.Clone(n.pack)
		c.addNode(&copied)
	}
	for name, g := range s.groups {
		copied := c.addGroup(name, g.last, g.read)
		for consumerName, member := range g.consumers {
			owner := copied.addConsumer(consumerName, member.seen)
			owner.active = member.active
			for d := range member.pending.from(id{}) {
				copied.assign(d.id, owner).record(d.time, d.count)
			}
		}
	}
	return c
}
