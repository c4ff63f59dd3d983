package replication

import (
	"errors"
	"time"

	"warmfront/backend/internal/persist"
	"warmfront/internal/config"
	"warmfront/internal/format/mark"
)

// Each full transfer costs the primary a snapshot, so after a refusal the same primary
// is asked again only at doubling intervals.
const (
	firstRefusalPause   = 10 * time.Second
	longestRefusalPause = 5 * time.Minute
)

var errRefused = errors.New("the primary's copy is refused")

// reason is why a full transfer is refused, as INFO gives it. The empty one is none.
type reason string

const (
	noMark         reason = "no-mark"
	otherShard     reason = "other-shard"
	lowerSerial    reason = "lower-serial"
	behind         reason = "behind"
	cannotSetAside reason = "cannot-set-aside"
)

func (r reason) explain() string {
	return map[reason]string{
		noMark:         "it has no mark of this node's fleet, so the primary has lost its data or is another server",
		otherShard:     "it belongs to another shard",
		lowerSerial:    "it was left behind by a failover or a switch",
		behind:         "it lacks writes that this node has",
		cannotSetAside: "it may lack some of this node's data, which cannot be set aside",
	}[r]
}

// guard is what a link remembers, since it was last in step, of whether the primary's
// copy may replace the node's data.
type guard struct {
	waived bool // a command has asked for this primary's data

	refused   reason
	refusedID string // the primary's replication ID then
	refusedAt time.Time
	pause     time.Duration
}

func (g *guard) refuse(why reason, primaryID string) {
	if primaryID != g.refusedID {
		g.pause = 0
	}
	g.refused, g.refusedID, g.refusedAt = why, primaryID, time.Now()
	g.pause = min(max(2*g.pause, firstRefusalPause), longestRefusalPause)
}

// mayAsk returns errRefused while PSYNC would only be refused again. primaryID is empty if unknown.
func (g *guard) mayAsk(primaryID string, settings *config.Settings) error {
	applies := g.refused != "" && settings.ReplGuard && !g.waived
	if g.refused == cannotSetAside {
		applies = settings.ReplSetAside > 0
	}
	if applies && (primaryID == "" || primaryID == g.refusedID) && time.Since(g.refusedAt) < g.pause {
		return errRefused
	}
	return nil
}

// lineage is what two positions prove of whether one copy has the other's writes.
type lineage uint8

const (
	unrelated lineage = iota // nothing is proven
	hasAll
	lacksSome
)

// compare says what the copy at theirs has of the writes of the copy at ours.
func compare(ours, theirs persist.Position) lineage {
	var shared int64 // the offset up to which both have the same stream
	switch {
	case ours.ID == "":
		return unrelated
	case ours.ID == theirs.ID:
		shared = theirs.Offset
	case ours.ID == theirs.Ancestor.ID:
		shared = theirs.Ancestor.Offset
	case ours.Ancestor.ID == "":
		return unrelated
	case ours.Ancestor.ID == theirs.ID:
		shared = min(ours.Ancestor.Offset, theirs.Offset)
	case ours.Ancestor.ID == theirs.Ancestor.ID:
		shared = min(ours.Ancestor.Offset, theirs.Ancestor.Offset)
	default:
		return unrelated
	}
	if ours.LastChange() <= shared {
		return hasAll
	}
	return lacksSome
}

// objection says why a copy with the marks theirs must not replace one with ours.
func objection(ours, theirs []mark.Mark, writes lineage) reason {
	for _, own := range ours {
		switch other, found := mark.Find(theirs, own.Fleet); {
		case !found:
			return noMark
		case other.Shard != own.Shard:
			return otherShard
		case other.Serial < own.Serial:
			return lowerSerial
		case other.Serial == own.Serial && writes == lacksSome:
			return behind
		}
	}
	return ""
}

func marksAmong(libraries ...[]byte) (marks []mark.Mark) {
	for _, source := range libraries {
		if m, ok := mark.Parse(string(source)); ok {
			marks = append(marks, m)
		}
	}
	return marks
}
