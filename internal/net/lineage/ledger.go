package lineage

import "slices"

// maxStretches bounds an account. Those that were closed in one stream are kept as one,
// so it takes as many broken connections or busy borrowed links to get there.
const maxStretches = 1024

// Ledger is the writes of one client that WAIT answers for. The zero value has none.
//
// Once WAIT has reported a loss it does so until the client writes again, and then
// forgets the writes in question. Writes that WAIT has confirmed are reported after a
// later write only if they are known to be cut off, not if they are merely unproven.
type Ledger struct {
	accounts []account // by the ID of a shard at one address

	unconfirmed bool   // it has writes for which WAIT has neither succeeded nor reported a loss
	lostOn      string // the shard whose loss has been reported
	moves       uint64 // the count of moves at the first of its writes
	migrated    bool   // a node of a Redis Cluster has given keys away since then
}

type account struct {
	shard     string
	last      *Stretch
	stretches []*Stretch
}

// Has reports whether a stretch is the last that was noted for a shard's ID.
func (l *Ledger) Has(id int, s *Stretch) bool {
	return id < len(l.accounts) && l.accounts[id].last == s
}

// Note records a write in a stretch. moves counts the times that keys have changed shards.
func (l *Ledger) Note(t *Tree, id int, shard string, s *Stretch, moves uint64) {
	if !l.unconfirmed {
		l.reopen(moves)
	}
	for id >= len(l.accounts) {
		l.accounts = append(l.accounts, account{})
	}
	a := &l.accounts[id]
	a.shard, a.last = shard, s
	if slices.Contains(a.stretches, s) {
		return
	}
	l.prune(t, a)
	if len(a.stretches) >= maxStretches {
		a.stretches = []*Stretch{{}} // which nothing proves
	}
	a.stretches = append(a.stretches, s)
}

func (l *Ledger) reopen(moves uint64) {
	if l.lostOn == "" {
		for _, a := range l.accounts {
			for _, s := range a.stretches {
				s.confirmed = true // Pin has made it this ledger's own
			}
		}
		l.moves, l.migrated = moves, false
	}
	l.unconfirmed, l.lostOn = true, ""
}

// prune drops the stretches that are void, or that a later one stands for.
func (l *Ledger) prune(t *Tree, a *account) {
	var newest *Stretch
	for _, s := range a.stretches {
		if s.Until.Known() {
			newest = s
		}
	}
	a.stretches = slices.DeleteFunc(a.stretches, func(s *Stretch) bool {
		covered := s.Until.Known() && s != newest && s.Until.Offset <= newest.Until.Offset && t.fate(s, &newest.Until) == held
		l.migrated = l.migrated || covered && !s.confirmed && s.From.Migrations != newest.From.Migrations
		return covered || s.Void
	})
}

// Confirm says that WAIT has succeeded for all writes so far, each of which has been pinned.
func (l *Ledger) Confirm() {
	l.unconfirmed = false
	for i := range l.accounts {
		l.accounts[i].last = nil
	}
}

// LostOn returns the shard that may have lost writes, or "".
func (l *Ledger) LostOn() string { return l.lostOn }

// Shards returns those that were written to, and for each whether there is anything to prove.
func (l *Ledger) Shards() map[string]bool {
	shards := map[string]bool{}
	for _, a := range l.accounts {
		if a.shard != "" {
			shards[a.shard] = shards[a.shard] || len(a.stretches) > 0
		}
	}
	return shards
}

// Scattered reports whether the keys may have left the shards that they were written to.
func (l *Ledger) Scattered(moves uint64) bool { return l.migrated || l.moves != moves }

// Review checks the writes against the primaries, which are given by shard. They must
// include each shard that was written to, or else all that there are.
func (l *Ledger) Review(t *Tree, primaries map[string]*Position, moves uint64) {
	for i := range l.accounts {
		a := &l.accounts[i]
		now, gone := primaries[a.shard], false
		if now == nil {
			now, gone = a.successor(t, primaries)
		}
		a.stretches = slices.DeleteFunc(a.stretches, func(s *Stretch) bool {
			outcome := unproven
			if !gone || l.moves != moves {
				outcome = t.fate(s, now)
			}
			if !s.Void && (outcome == cutOff || outcome == unproven && !s.confirmed) {
				l.lostOn = a.shard
			}
			l.migrated = l.migrated || outcome == held && !s.confirmed && s.From.Migrations != now.Migrations
			return outcome != held || gone
		})
	}
	if l.lostOn != "" {
		l.Confirm()
	}
}

// successor returns the primary that has the writes of a shard under a new name, as after
// a failover in a Redis Cluster. If there is none it returns the last that was seen of the
// shard, which is what a move has taken its keys from.
func (a *account) successor(t *Tree, primaries map[string]*Position) (_ *Position, gone bool) {
	for name, now := range primaries {
		if slices.ContainsFunc(a.stretches, func(s *Stretch) bool { return t.fate(s, now) != unproven }) {
			a.shard = name
			return now, false
		}
	}
	last := t.byShard[a.shard]
	return &last, true
}

// Target returns the offset that a replica of a reviewed shard needs to have the writes,
// and false if the shard has none.
func (l *Ledger) Target(shard string, now *Position) (offset int64, found bool) {
	for _, a := range l.accounts {
		for _, s := range a.stretches {
			switch {
			case a.shard != shard:
			case s.Until.Known():
				offset, found = max(offset, s.Until.Offset), true
			default:
				offset, found = max(offset, now.Offset), true
			}
		}
	}
	return offset, found
}

// Pin replaces the stretches of a reviewed shard by one that ends at their target. All
// of the client's writes must have been answered before the position was asked for.
func (l *Ledger) Pin(shard string, now *Position) {
	until := *now
	until.Offset, _ = l.Target(shard, now)
	for i := range l.accounts {
		if a := &l.accounts[i]; a.shard == shard && len(a.stretches) > 0 {
			confirmed := !slices.ContainsFunc(a.stretches, func(s *Stretch) bool { return !s.confirmed })
			a.last, a.stretches = nil, []*Stretch{{From: until, Until: until, confirmed: confirmed}}
		}
	}
}
