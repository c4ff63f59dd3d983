package topology

import (
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"slices"

	"warmfront/internal/format/mark"
)

const fleetLength = 12

// Mark returns the mark that a shard's data is to bear, at a serial.
func (t *Topology) Mark(shard string, serial uint64) mark.Mark {
	return mark.Mark{
		Fleet: t.Fleet, Shard: shard, Serial: serial, Layout: t.LayoutDigest(), LayoutEpoch: t.LayoutEpoch, Shards: len(t.Shards),
		Replaces: t.Replaces, Tentative: t.Tentative, Reshaped: t.Reshaped, Peers: t.peers(shard).String(),
	}
}

// LayoutDigest is the same for two topologies if they look for every key on shards of
// the same name. Addresses, and the order of the settings, do not count.
func (t *Topology) LayoutDigest() string {
	if t.Move != nil {
		return digest(t.Layout.digest(), t.Move.To.digest())
	}
	return t.Layout.digest()
}

func (l *Layout) digest() string {
	parts := []string{describe(l.Placement, l.Hashing)}
	for _, m := range l.Members {
		if m.Slots != "" {
			m.Weight = 0 // the slots say it all
		}
		parts = append(parts, fmt.Sprint("member ", m))
	}
	for _, pin := range l.Pins {
		parts = append(parts, fmt.Sprint("pin ", pin))
	}
	for _, pin := range l.DBPins {
		parts = append(parts, fmt.Sprint("pin-db ", pin))
	}
	slices.Sort(parts)
	return digest(parts...)
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return base32.StdEncoding.EncodeToString(sum[:])[:fleetLength]
}
