package failover

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/node"
)

// This file models servers: their data, disks and replication.

// writes is a set of numbered writes, each of one key.
type writes [8]uint64

const mostWrites = 64 * len(writes{})

func (s *writes) add(n int)     { s[n/64] |= 1 << (n % 64) }
func (s writes) has(n int) bool { return s[n/64]&(1<<(n%64)) != 0 }

func (s writes) with(other writes) writes {
	for i := range s {
		s[i] |= other[i]
	}
	return s
}

func (s writes) without(other writes) writes {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

func (s writes) count() (n int64) {
	for _, word := range s {
		n += int64(bits.OnesCount64(word))
	}
	return n
}

// dataset is what a snapshot, a log or a full sync carries.
type dataset struct {
	writes writes
	alien  int64     // keys that are not the shard's
	mark   mark.Mark // blank if there is none
}

// place is a dataset and where that is in a replication stream.
type place struct {
	dataset
	history string
	offset  int64
}

type disk int

const (
	noDisk disk = iota
	snapshots
	appendLog
)

type server struct {
	place
	earlier string
	fork    int64
	run     string

	up, paused, cut bool // cut keeps it from its primary
	disk            disk
	saved           place
	saves           int64
	startsAs        string // its --replicaof

	follows        string
	source         string // the run that it is linked to
	unlinked       time.Time
	asked, refused bool // a REPLICAOF has asked for a full sync; it has refused one
	// A full sync takes some ticks, and chances counts the controller's turns meanwhile.
	syncing, chances int
	syncingFrom      string
	// regressed says that this run, as the primary, has copied a predecessor over its own writes.
	regressed bool
}

// holds returns the writes that a server has, or would have if it started.
func (s *server) holds() writes {
	if s.up {
		return s.writes.with(s.saved.writes)
	}
	return s.saved.writes
}

func (s *server) changed() {
	if s.disk == appendLog {
		s.saved = place{dataset: s.dataset} // a log does not say where in the stream it ends
	}
}

func (s *server) save() {
	if s.up && !s.paused && s.disk == snapshots {
		s.saved = s.place
		s.saves++
	}
}

func (w *world) id(kind string) string {
	w.ids++
	return fmt.Sprint(kind, w.ids)
}

func (w *world) start(s *server) {
	*s = server{place: s.saved, run: w.id("run"), up: true, cut: s.cut, disk: s.disk, saved: s.saved, startsAs: s.startsAs, follows: s.startsAs}
	if s.follows == "" || s.history == "" {
		s.earlier, s.fork, s.history = s.history, s.offset, w.id("history")
	}
}

// follow is REPLICAOF, with "" for NO ONE.
func (w *world) follow(s *server, addr string) {
	if addr == "" && s.follows != "" {
		s.earlier, s.fork, s.history = s.history, s.offset, w.id("history")
	}
	if s.asked, s.refused = true, false; s.follows != addr {
		s.follows, s.source, s.unlinked, s.syncing, s.chances = addr, "", time.Time{}, 0, 0
	}
}

// replicate is one tick of a replica.
func (w *world) replicate(s *server) {
	if !s.up || s.paused || s.follows == "" {
		s.syncing, s.chances = 0, 0
		return
	}
	from := w.servers[s.follows]
	reachable := from != nil && from.up && !s.cut && (from.follows == "" || from.source != "")
	if s.source != "" && (!reachable || from.run != s.source || from.history != s.history) {
		s.source, s.unlinked = "", w.now
	}
	switch {
	case !reachable:
		s.syncing, s.chances = 0, 0
	case from.paused:
	case s.source != "":
		if w.random.IntN(4) > 0 {
			s.place = from.place
		}
	case s.history == from.history && s.offset <= from.offset, s.history == from.earlier && s.offset <= from.fork:
		if s.history != from.history {
			s.earlier, s.fork = s.history, s.offset
		}
		s.place, s.source, s.asked = from.place, from.run, false
	default:
		w.syncFully(s, from)
	}
	s.changed()
}

func (w *world) syncFully(s, from *server) {
	const ticks = 3
	ours, theirs := s.mark, from.mark
	if s.refused = w.storage && !s.asked && ours.Serial > 0 && (theirs.Fleet != ours.Fleet || theirs.Shard != ours.Shard || theirs.Serial < ours.Serial); s.refused {
		return
	}
	if s.syncingFrom != from.run { // a restart breaks off the transfer
		s.syncingFrom, s.syncing, s.chances = from.run, 0, 0
	}
	if s.syncing++; s.syncing < ticks {
		return
	}
	held, preventable := s.holds(), s.chances >= ticks-1 || s.asked && from.run == w.stored.RunID
	s.regressed = s == w.servers[w.stored.Primary] && w.stored.Switch == "" && theirs.Serial > 0 && theirs.Serial < w.stored.Lineage.Borne &&
		from.alien == 0 && !slices.Contains(w.stored.Lineage.Past, from.history) && w.old(held.without(from.writes)).count() > 0
	s.place, s.earlier, s.source, s.asked, s.syncing, s.chances = from.place, "", from.run, false, 0, 0
	s.save()
	s.changed()
	w.checkOverwrite(held, preventable)
}

var errAway = errors.New("no answer")

func (w *world) probe(addr string) node.Report {
	s := w.servers[addr]
	switch {
	case !s.up:
		return node.Report{Reach: node.Refused, Err: errAway}
	case s.paused:
		return node.Report{Reach: node.Silent, Err: errAway}
	}
	keys := s.writes.count() + s.alien
	r := node.Report{
		Reach: node.Answered, RunID: s.run, AppendOnly: s.disk == appendLog, Keys: keys, Lasting: keys, MarksKnown: w.marks, Snapshots: s.saves,
		History: s.history, Earlier: s.earlier, Offset: s.offset, Fork: s.fork,
	}
	if s.mark.Serial > 0 {
		r.Marks = []mark.Mark{s.mark}
	}
	if r.IsReplica = s.follows != ""; r.IsReplica {
		r.Follows, r.Linked, r.Priority, r.SyncRefused, r.Unlinked = s.follows, s.source != "", 100, s.refused, -time.Second
		if !s.unlinked.IsZero() {
			r.Unlinked = w.now.Sub(s.unlinked).Truncate(time.Second)
		}
		if r.Linked && w.servers[s.follows].paused {
			r.Quiet = w.now.Sub(w.pausedAt[s.follows]).Truncate(time.Second)
		}
	}
	return r
}
