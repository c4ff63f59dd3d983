// Package lineage proves that a primary has a client's earlier writes, which WAIT must
// know before it counts that primary's replicas. An address proves nothing: the server
// there may have restarted, been replaced, or been a replica in between.
//
// The writes on one connection are divided into stretches by INFO commands. The INFO
// before a stretch says which run of a server took it, and the one after bounds its place
// in that server's replication stream. A Tree knows which streams continue which. A Ledger
// is the stretches that one client has a part in.
//
// The package does no I/O. Its values belong to one event loop.
package lineage

import (
	"math"
	"strconv"
	"strings"
)

// Position is where a server was in its replication stream. The zero value is unknown.
type Position struct {
	Run     string
	History string // names the stream
	Offset  int64
	Replica bool
	// Migrations counts the MIGRATE commands of a node of a Redis Cluster.
	Migrations int64

	earlier string // the stream that History continues, from fork on
	fork    int64
	acks    []int64 // how far each replica has confirmed
}

// Known reports whether the server said where it was.
func (p *Position) Known() bool { return p.Run != "" && p.History != "" }

// Replicas counts those that have confirmed an offset. One that has confirmed
// nothing may still be loading its first copy.
func (p *Position) Replicas(offset int64) (count int64) {
	for _, ack := range p.acks {
		if ack >= max(offset, 1) {
			count++
		}
	}
	return count
}

// Parse reads the sections server, replication and perhaps commandstats of INFO.
func Parse(info string) (p Position) {
	streaming := false
	for line := range strings.Lines(info) {
		switch name, value, _ := strings.Cut(strings.TrimSpace(line), ":"); name {
		case "run_id":
			p.Run = strings.Clone(value)
		case "role":
			p.Replica = value != "master"
		case "master_replid":
			p.History = strings.Clone(value)
		case "master_replid2":
			if strings.Trim(value, "0") != "" {
				p.earlier = strings.Clone(value)
			}
		case "master_repl_offset":
			p.Offset = integer(value)
		case "second_repl_offset":
			p.fork = integer(value) - 1
		case "repl_backlog_active":
			streaming = value == "1"
		case "cmdstat_migrate":
			p.Migrations = field(value, "calls=")
		default:
			if strings.HasPrefix(name, "slave") && strings.Contains(value, "state=online") {
				p.acks = append(p.acks, field(value, "offset="))
			}
		}
	}
	if !streaming && p.Known() {
		p.History += "/" + p.Run // its offset does not count writes, so no other run may pass for it
	}
	return p
}

func field(fields, name string) int64 {
	_, rest, _ := strings.Cut(fields, name)
	digits, _, _ := strings.Cut(rest, ",")
	return integer(digits)
}

func integer(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}

// Stretch is the commands that one connection carried between two positions.
type Stretch struct {
	// From is before the first command. Until is after the last, if that became known.
	From, Until Position
	// Used says that it has a write, and Void that none of its commands was answered.
	Used, Void bool
	// confirmed says that WAIT has succeeded for it, and its client has written since.
	confirmed bool
}

// fate is what became of a stretch on some primary.
type fate uint8

const (
	unproven fate = iota
	held
	cutOff // the primary's stream branched off before the stretch ended
)

const (
	whole = math.MaxInt64
	// maxHistories bounds a Tree, and maxDescent a walk in it. Forgetting leaves writes unproven.
	maxHistories, maxDescent = 4096, 64
)

// Tree is what has been seen of the descent of replication streams. The zero value is empty.
type Tree struct {
	parents map[string]parent   // by history
	byRun   map[string]Position // the last seen
	byShard map[string]Position // the last seen of a primary
}

// parent is a stream that another has, up to an offset.
type parent struct {
	history string
	upTo    int64
}

// Learn takes the position of a shard's server.
func (t *Tree) Learn(shard string, p *Position) {
	if t.parents == nil || len(t.parents)+len(t.byRun)+len(t.byShard) > maxHistories {
		*t = Tree{map[string]parent{}, map[string]Position{}, map[string]Position{}}
	}
	before, seen := t.byRun[p.Run]
	if t.byRun[p.Run] = *p; p.Replica {
		return
	}
	t.byShard[shard] = *p
	switch _, known := t.parents[p.History]; {
	case known:
	case seen && !before.Replica && before.History != p.History && (p.earlier == "" || p.earlier == before.earlier):
		// A primary renames its stream for its first replica, and long after its last.
		// Had it been a replica meanwhile, it would name another earlier stream.
		t.parents[p.History] = parent{before.History, whole}
	case p.earlier != "":
		t.parents[p.History] = parent{p.earlier, p.fork}
	}
}

// Continues reports whether the server at from is still the same primary at now, and so
// has every write that it took in between.
func (t *Tree) Continues(from, now *Position) bool {
	offset := int64(whole)
	if from.Replica {
		offset = 0 // it took none before its promotion
	}
	return from.Run == now.Run && !now.Replica && t.descent(from.History, offset, now) == held
}

func (t *Tree) fate(s *Stretch, now *Position) fate {
	switch {
	case t.Continues(&s.From, now):
		return held
	case !s.Until.Known() || s.Until.History == now.History && s.Until.Run != now.Run:
		return unproven
	default:
		return t.descent(s.Until.History, s.Until.Offset, now)
	}
}

// descent says whether the stream at now has another up to an offset.
func (t *Tree) descent(history string, offset int64, now *Position) fate {
	at := parent{now.History, whole}
	for range maxDescent {
		if at.history == history {
			if at.upTo < offset {
				return cutOff
			}
			return held
		}
		next, known := t.parents[at.history]
		if !known {
			break
		}
		at = parent{next.history, min(at.upTo, next.upTo)}
	}
	return unproven
}
