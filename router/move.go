package router

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"warmfront/router/internal/move"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// Passage is what a command on a key must do before it runs.
type Passage uint8

// The passages. Only a table that is not Settled has any but Free.
const (
	// Free is to run at once.
	Free Passage = iota
	// Held is to wait for another table.
	Held
	// Moving is to wait for Router.Pull, unless the key was pulled in this Generation.
	Moving
)

// Settled reports whether no move or change of primary is under way.
func (t *Table) Settled() bool { return !t.switching && !t.Resharding() }

// Resharding reports whether a move is under way, so that a key may be on either of
// two shards, or briefly on both.
func (t *Table) Resharding() bool { return t.topology.Move != nil }

// Passage says what a command on a key must do before it runs.
func (t *Table) Passage(db int, key []byte) Passage {
	from, to, moving := t.placer.Route(db, key)
	switch {
	case t.topology.Shards[to].Switch != "":
		return Held
	case !moving:
		return Free
	case t.topology.Shards[from].Switch != "" || !t.Pulling():
		return Held
	default:
		return Moving
	}
}

// Switching reports whether some shard is changing its primary.
func (t *Table) Switching() bool { return t.switching }

// Pulling reports whether a move has reached the phase in which keys leave their sources.
func (t *Table) Pulling() bool { return t.Resharding() && t.topology.Move.Phase == topology.Moving }

// Group names the keys that share a shard with this one by a pin or a hash tag, and
// that a script may therefore reach undeclared. It is "" if there are none.
func (t *Table) Group(db int, key []byte) string { return t.placer.Group(db, key) }

// GroupPassage is Passage for a command that may reach any key in the Group of this one.
func (t *Table) GroupPassage(db int, key []byte) Passage {
	sources := t.placer.GroupSources(db, key)
	switching := func(shard int) bool { return t.topology.Shards[shard].Switch != "" }
	switch own := t.Passage(db, key); {
	case own == Held || len(sources) == 0:
		return own
	case !t.Pulling() || slices.ContainsFunc(sources, switching):
		return Held
	default:
		return Moving
	}
}

// Pull brings moving keys to the shards that the table gives them, and with each of
// anchors its whole Group, or the keys that have it as their tag. It returns at once and calls done on another goroutine.
// If outdated, the caller must try again by a later table.
func (r *Router) Pull(t *Table, db int, keys, anchors []string, done func(outdated bool, err error)) {
	r.plane.Go(func(context.Context) {
		err := r.plane.Moves().Pull(t.topology, t.placer, db, keys, anchors)
		done(errors.Is(err, move.ErrOutdated), err)
	})
}

// Hidden reports whether a key is a move's own, such as an unfinished copy, which
// clients are not to see.
func Hidden(key []byte) bool { return bytes.HasPrefix(key, []byte(transfer.PartialPrefix)) }
