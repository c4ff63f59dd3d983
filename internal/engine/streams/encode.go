package streams

import (
	"maps"
	"slices"

	"warmfront/internal/format/rdb"
)

// Encode writes a stream as rdb.TypeStreamListpacks2:
//
//	node count, then each node's base ID and listpack, as strings
//	length, last ID, first ID, largest deleted ID, entries added
//	group count, then for each: name, last ID, entries read,
//	    delivery count, then for each: raw ID, time, count
//	    consumer count, then for each: name, time seen, delivery count, raw IDs
func (s *stream) Encode(e *rdb.Encoder) {
	e.Count(s.nodes.size)
	var pack []byte
	for n := range s.nodes.from(id{}) {
		base := n.base.raw()
		e.String(base[:])
		pack = n.appendPack(pack)
		e.String(pack)
	}
	e.Length(uint64(s.length))
	encodeID(e, s.last)
	encodeID(e, s.first)
	encodeID(e, s.maxDeleted)
	e.Length(uint64(s.added))
	e.Count(len(s.groups))
	for _, g := range byName(s.groups) {
		g.encode(e)
	}
}

func (g *group) encode(e *rdb.Encoder) {
	e.String([]byte(g.name))
	encodeID(e, g.last)
	e.Length(uint64(g.read))
	e.Count(g.pending.size)
	for d := range g.pending.from(id{}) {
		encodeRawID(e, d.id)
		e.Millis(d.time)
		e.Length(uint64(d.count))
	}
	e.Count(len(g.consumers))
	for _, member := range byName(g.consumers) {
		e.String([]byte(member.name))
		e.Millis(member.seen)
		e.Count(member.pending.size)
		for d := range member.pending.from(id{}) {
			encodeRawID(e, d.id)
		}
	}
}

func encodeID(e *rdb.Encoder, at id) {
	e.Length(at.ms)
	e.Length(at.seq)
}

func encodeRawID(e *rdb.Encoder, at id) {
	raw := at.raw()
	e.Raw(raw[:])
}

// byName returns groups or consumers in the order of their names.
func byName[V *group | *consumer](named map[string]V) []V {
	sorted := make([]V, 0, len(named))
	for _, name := range slices.Sorted(maps.Keys(named)) {
		sorted = append(sorted, named[name])
	}
	return sorted
}
