package topology

import (
	"slices"

	"warmfront/internal/format/rdb"
)

// Limits is what a shard must not be given although its primary would take it, because a
// replica could not follow. The zero value is no limit.
type Limits struct {
	// Version is the newest DUMP format that every replica is known to read.
	Version       rdb.Version `json:"version,omitempty"`
	NoFieldExpiry bool        `json:"no_field_expiry,omitempty"`
	NoFunctions   bool        `json:"no_functions,omitempty"`
	NoModules     bool        `json:"no_modules,omitempty"`
}

// Allows reports whether a payload may be of a version.
func (l Limits) Allows(version rdb.Version) bool { return l.Version == 0 || l.Version.Reads(version) }

// SetLimits stores a shard's.
func (m *Move) SetLimits(shard string, limits Limits) {
	if delete(m.Limits, shard); limits == (Limits{}) {
		return
	}
	if m.Limits == nil {
		m.Limits = map[string]Limits{}
	}
	m.Limits[shard] = limits
}

// Misfit is a key that one shard has and another cannot hold.
type Misfit struct {
	On  string `json:"on"`
	For string `json:"for"`
	DB  int    `json:"db,omitempty"`
	// Key is cut short if it is too long to be stored, and then names no key.
	Key []byte `json:"key"`
}

// MisfitFor returns the key that keeps a shard from serving, or nil.
func (m *Move) MisfitFor(shard string) *Misfit {
	if i := slices.IndexFunc(m.Misfits, func(misfit Misfit) bool { return misfit.For == shard }); i >= 0 {
		return &m.Misfits[i]
	}
	return nil
}

// NoteMisfit lets the shard that has the key serve, in place of the one that cannot hold it.
func (m *Move) NoteMisfit(misfit Misfit) {
	const longestKey = 4096
	misfit.Key = misfit.Key[:min(len(misfit.Key), longestKey)]
	m.ForgetMisfit(misfit.On)
	m.ForgetMisfit(misfit.For)
	m.Misfits = append(m.Misfits, misfit)
}

// ForgetMisfit lets a shard serve again.
func (m *Move) ForgetMisfit(shard string) {
	m.Misfits = slices.DeleteFunc(m.Misfits, func(misfit Misfit) bool { return misfit.For == shard })
}
