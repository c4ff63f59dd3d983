package topology

import (
	"bytes"
	"cmp"
	"strings"
)

const tagGroup = "tag "

// Group names the keys of a database that a pin or a hash tag ties to key in either
// layout, so that a script may reach them undeclared. It is "" for a key that stands alone.
func (p *Placer) Group(db int, key []byte) string {
	if p.pinsDatabase(db) {
		return "database"
	}
	if prefix, pinned := p.widestPin(key); pinned {
		return "prefix " + string(prefix)
	}
	if tag := p.From.tag(key); len(tag) < len(key) && bytes.Equal(tag, p.To.tag(key)) {
		return tagGroup + string(tag)
	}
	return ""
}

// Reach is Group for a script's declared key. A key without a tag shares its place with
// those that have it as their tag.
func (p *Placer) Reach(db int, key []byte) string {
	return cmp.Or(p.Group(db, key), tagGroup+string(key))
}

// Namesake returns the key that is named as a group's tag, and so lies with that group.
func Namesake(group string) (key string, found bool) { return strings.CutPrefix(group, tagGroup) }

// GroupSources returns the shards that may still have moving keys of key's Reach. The
// keys of a new pin come from everywhere, even if key itself stays where it is.
func (p *Placer) GroupSources(db int, key []byte) (sources []int) {
	prefix, pinned := p.widestPin(key)
	switch {
	case p.pinsDatabase(db):
		from, was := p.From.dbPins[db]
		if to, stays := p.To.dbPins[db]; was && stays && from == to {
			return nil
		}
		prefix = nil
	case !pinned:
		if from, _, moving := p.Route(db, key); moving {
			return []int{from}
		}
		return nil
	case p.From.samePinsUnder(p.To, prefix):
		return nil
	}
	only, together := p.From.Holding(db, prefix)
	for shard, emptied := range p.emptied {
		if !emptied && (!together || shard == only) || p.detoured(shard) {
			sources = append(sources, shard)
		}
	}
	return sources
}

func (p *Placer) pinsDatabase(db int) bool {
	_, before := p.From.dbPins[db]
	_, after := p.To.dbPins[db]
	return before || after
}

// widestPin returns the shortest prefix of key that either layout pins. Going by the
// shortest puts nested pins in one group.
func (p *Placer) widestPin(key []byte) (prefix []byte, pinned bool) {
	for _, l := range []*Locator{p.From, p.To} {
		for _, pin := range l.pins {
			if bytes.HasPrefix(key, pin.prefix) && (!pinned || len(pin.prefix) < len(prefix)) {
				prefix, pinned = pin.prefix, true
			}
		}
	}
	return prefix, pinned
}
