package topology

import (
	"reflect"
	"slices"
	"time"
)

// Lineage is the evidence by which a shard's nodes are judged. It is stored when a
// judgement could turn on the difference, so Offset, Lasting and the times may be old.
// Old values only make a node harder to prove.
type Lineage struct {
	// Serial is the highest that the shard's mark has, or is about to be given.
	Serial uint64 `json:"serial,omitempty"`
	// Borne is the serial that the primary was seen to bear, and Kept the one that it is
	// known to have on disk. 0 is no mark.
	Borne uint64 `json:"borne,omitempty"`
	Kept  uint64 `json:"kept,omitempty"`
	// Sharers names the other fleets' marks that the primary bore, each as FLEET/SHARD.
	Sharers []string `json:"sharers,omitempty"`

	// The primary, when it was last Seen:
	Seen    Instant `json:"seen,omitempty"`
	History string  `json:"history,omitempty"` // its replication id
	Offset  int64   `json:"offset,omitempty"`
	Logged  bool    `json:"logged,omitempty"`  // it had an append-only log
	Lasting int64   `json:"lasting,omitempty"` // its keys without an expiry
	// Gone is when it was first found missing or unfit since then, or 0.
	Gone Instant `json:"gone,omitempty"`

	// Past is the latest run ids and replication ids of earlier primaries.
	Past []string `json:"past,omitempty"`
	// Copies has an entry for each replica's address that has been probed.
	Copies []Copy `json:"copies,omitempty"`
}

// Copy is what is known of the data at a replica's address.
type Copy struct {
	Addr string `json:"addr"`
	// RunID and History are the node's when it was last in step. It then had every write
	// made before Proven.
	RunID   string  `json:"run_id,omitempty"`
	History string  `json:"history,omitempty"`
	Proven  Instant `json:"proven,omitempty"`
	// InStep says that it has not been seen to fall behind since.
	InStep bool `json:"in_step,omitempty"`
	// Lacks is a serial from after its link was lost, or 0 while that stands.
	Lacks uint64 `json:"lacks,omitempty"`
}

// Instant is a time in Unix milliseconds.
type Instant int64

// At returns a time as an Instant.
func At(t time.Time) Instant { return Instant(t.UnixMilli()) }

// Sub returns the time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration {
	return time.Duration(i-earlier) * time.Millisecond
}

// Equal reports whether two lineages are alike in every field.
func (l *Lineage) Equal(other *Lineage) bool { return reflect.DeepEqual(l, other) }

// Clone returns a copy that shares nothing with l.
func (l *Lineage) Clone() Lineage {
	c := *l
	c.Sharers, c.Past, c.Copies = slices.Clone(l.Sharers), slices.Clone(l.Past), slices.Clone(l.Copies)
	return c
}

// Copy returns the entry for an address, which is blank if there is none.
func (l *Lineage) Copy(addr string) Copy {
	if i := slices.IndexFunc(l.Copies, func(c Copy) bool { return c.Addr == addr }); i >= 0 {
		return l.Copies[i]
	}
	return Copy{Addr: addr}
}

// Remember adds an id to Past. A node that outlasts that many others needs its mark to be known.
func (l *Lineage) Remember(id string) {
	const most = 16
	if id != "" && !slices.Contains(l.Past, id) {
		l.Past = append(slices.Clone(l.Past[max(0, len(l.Past)+1-most):]), id)
	}
}
