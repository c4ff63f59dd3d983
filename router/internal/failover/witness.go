package failover

import (
	"slices"
	"time"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// longestLag bounds how far behind a replica may be and still count as in step.
const longestLag = 5 * time.Second

// slowestRound is the longest between two rounds of a proxy that is at work.
const slowestRound = 2 * time.Second

// mostLeft bounds Witness.left while nothing can be stored.
const mostLeft = 8

// Witness keeps the evidence about one shard fresher than it is stored. The zero value is ready.
type Witness struct {
	stored topology.Shard // as when it was last compared
	known  Evidence
	// left is the runs that have been proven and succeeded since then. Storing takes time, so one may yet arrive.
	left  []string
	last  time.Time       // when the last round taken began
	goals map[string]goal // by replica
	// linked is since when each replica has answered every round with its link up.
	linked map[string]time.Time
	// The mark that is not known to be on disk yet, and Report.Snapshots when it was first seen.
	unsaved   uint64
	snapshots int64
}

// goal is where the primary was at a time. A replica that gets there was in step then.
// Comparing two probes of one round would never prove a replica of a busy primary.
type goal struct {
	history string
	offset  int64
	at      topology.Instant
}

// Follow takes the stored shard in place of what the witness knows, if that is newer.
func (w *Witness) Follow(stored *topology.Shard) {
	if w.stored.Equal(stored) {
		return
	}
	newer := stored.Lineage.Seen > w.known.Seen || stored.Lineage.Serial > w.stored.Lineage.Serial && stored.Lineage.Seen == w.known.Seen
	replaced := stored.RunID != w.stored.RunID && stored.RunID != w.known.RunID && !slices.Contains(w.left, stored.RunID)
	if stored.Primary != w.stored.Primary || newer || replaced || stored.Switch == topology.Promoting {
		if stored.RunID != w.known.RunID {
			w.goals, w.unsaved = nil, 0
		}
		w.known = Evidence{stored.RunID, stored.Lineage}
	}
	if w.stored = *stored; stored.RunID == w.known.RunID {
		w.left = nil
	}
}

// RunID returns the last run of the primary that was proven.
func (w *Witness) RunID() string { return w.known.RunID }

// Brief tells a round what is known. One that probed another primary than the witness
// follows gets only what is stored.
func (w *Witness) Brief(r *Round) {
	if r.Known = w.known; r.Shard.Primary != w.stored.Primary {
		r.Known = Evidence{r.Shard.RunID, r.Shard.Lineage}
	}
}

// Observe learns from a briefed round that ended at now, and briefs it again. It reports
// false, and learns nothing, if the round is out of date.
func (w *Witness) Observe(r *Round, now time.Time) bool {
	if !w.stored.Equal(r.Shard) || r.Began.Before(w.last) {
		return false
	}
	w.Brief(r)
	w.noteLinks(r)
	w.last = r.Began
	next := Evidence{w.known.RunID, w.known.Clone()}
	switch served := r.served(); {
	case served && !r.Primary.IsReplica && !r.Primary.Loading:
		w.notePrimary(r, &next)
		w.noteReplicas(r, &next, now)
	case !served && r.Primary.Reach != node.Objected:
		w.noteAbsence(r, &next, now)
	}
	w.known, r.Known = next, next
	return true
}

func (w *Witness) notePrimary(r *Round, e *Evidence) {
	p, serial := &r.Primary, r.serial(&r.Primary)
	if p.RunID != e.RunID {
		if e.RunID != "" && len(r.Replicas) > 0 {
			e.Serial = max(e.Serial, serial) + 1 // whatever the last run wrote beyond this is left behind
		}
		if e.RunID != "" {
			w.left = append(w.left[max(0, len(w.left)-mostLeft+1):], e.RunID)
		}
		e.RunID, e.Kept, w.unsaved = p.RunID, min(e.Kept, serial), 0
	}
	if p.History != e.History && len(r.Replicas) > 0 {
		e.Remember(e.History)
	}
	if e.Logged && !p.AppendOnly {
		e.Kept = 0
	}
	e.Seen, e.Gone, e.History, e.Offset, e.Logged, e.Lasting = topology.At(r.Began), 0, p.History, p.Offset, p.AppendOnly, p.Lasting
	if !p.MarksKnown {
		e.Borne, e.Kept = 0, 0
		return
	}
	e.Serial, e.Borne, e.Kept, e.Sharers = max(e.Serial, serial), serial, min(e.Kept, serial), r.sharers(p)
	switch {
	case p.DiskFault:
	case p.AppendOnly:
		e.Kept = serial
	case p.Saving: // it may have begun before the mark was written
	case w.unsaved != serial:
		w.unsaved, w.snapshots = serial, p.Snapshots
	case p.Snapshots > w.snapshots:
		e.Kept = serial
	}
}

func (w *Witness) noteReplicas(r *Round, e *Evidence, now time.Time) {
	lag := longestLag
	if r.Rules.MaxLoss > 0 {
		lag = min(lag, r.Rules.MaxLoss/2)
	}
	current, goals := goal{r.Primary.History, r.Primary.Offset, e.Seen}, map[string]goal{}
	var copies []topology.Copy
	for i, addr := range r.Shard.Replicas {
		replica, c := &r.Replicas[i], e.Copy(addr)
		pending, waiting := w.goals[addr]
		linked := r.InStep(*replica)
		if !waiting || linked && (replica.Offset >= current.offset || pending.history != current.history) {
			pending = current
		}
		if linked && replica.Offset >= pending.offset {
			c.RunID, c.History, c.Proven, c.InStep = replica.RunID, replica.History, pending.at, true
			if pending != current {
				goals[addr] = current
			}
		} else {
			goals[addr] = pending
		}
		if _, behind := goals[addr]; behind && topology.At(now).Sub(pending.at) > lag {
			c.InStep = false
		}
		if linked {
			c.Lacks = 0
		} else if !c.InStep && c.Lacks == 0 {
			c.Lacks = e.Serial + 1
		}
		copies = append(copies, c)
	}
	e.Copies, w.goals = copies, goals
}

func (w *Witness) noteLinks(r *Round) {
	linked := map[string]time.Time{}
	for i, addr := range r.Shard.Replicas {
		since, known := w.linked[addr]
		if !known || r.Began.Sub(w.last) > slowestRound {
			since = r.Began
		}
		if r.Replicas[i].Linked {
			linked[addr] = since
		}
	}
	w.linked = linked
}

// noteAbsence learns when a primary that is missing or unfit was last at work. What a replica
// says of when it last heard does not count: a frozen one notices nothing until it thaws,
// and then takes what waited in its socket for news.
func (w *Witness) noteAbsence(r *Round, e *Evidence, now time.Time) {
	if e.Gone == 0 && now.Sub(r.Began) > 2*slowestRound {
		e.Gone = topology.At(now) // this proxy stalled in mid-probe, and the primary may have gone on
	} else {
		e.Gone = r.gone()
	}
	if e.RunID == "" && len(r.Replicas) == 0 {
		e.Gone = 0
	}
	for i, addr := range r.Shard.Replicas {
		replica := &r.Replicas[i]
		if replica.Linked && replica.History == e.History && replica.Offset > e.Offset && r.Primary.Reach != node.Answered {
			// It is there, if not for this proxy, and others may be writing to it.
			e.Offset, e.Gone = replica.Offset, max(e.Gone, topology.At(r.Began))
			if r.Began.Sub(w.linked[addr]) >= time.Second && e.Copy(addr).InStep {
				e.Seen = topology.At(r.Began)
			}
		}
	}
}

// Unstored reports whether a judgement could turn on what is known and not yet stored.
func (r *Round) Unstored() bool {
	known, stored := &r.Known.Lineage, &r.Shard.Lineage
	sameCopy := func(a, b topology.Copy) bool {
		a.Proven = b.Proven
		return a == b
	}
	if r.Known.RunID != r.Shard.RunID || known.Serial != stored.Serial || known.Borne != stored.Borne || known.Kept != stored.Kept ||
		known.Logged != stored.Logged || !slices.Equal(known.Sharers, stored.Sharers) {
		return true
	}
	if known.Logged && known.Kept == 0 && known.Lasting > 0 && stored.Lasting == 0 {
		return true // with no mark, this alone tells that an empty server has lost its log
	}
	if len(r.Replicas) == 0 {
		return false
	}
	lost := (known.Gone == 0) != (stored.Gone == 0) || known.Gone.Sub(stored.Gone) > max(r.Rules.MaxLoss/2, time.Second)
	return lost || known.History != stored.History || !slices.EqualFunc(known.Copies, stored.Copies, sameCopy)
}

// Store puts what is known into the next topology's shard.
func (r *Round) Store(next *topology.Shard) {
	next.RunID, next.Lineage = r.Known.RunID, r.Known.Clone()
}
