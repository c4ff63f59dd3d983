package proxy

import (
	"iter"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// linkState is the state of a connection that decides what a command means.
type linkState struct {
	db    int
	resp3 bool
}

func (c *client) linkState() linkState { return linkState{c.DB(), c.RESP3()} }

// states yields each queued command with the state that the client will be in when
// it runs, which SELECT and HELLO change.
func (c *client) states(tx *session.Transaction) iter.Seq2[*session.Queued, linkState] {
	return func(yield func(*session.Queued, linkState) bool) {
		state := c.linkState()
		for i := range tx.Commands {
			q := &tx.Commands[i]
			if !yield(q, state) {
				return
			}
			if q.Spec.ID == command.Select {
				if db, ok := c.parseDB(q.Args[1]); ok {
					state.db = db
				}
			} else if q.Spec.ID == command.Hello && len(q.Args) > 1 && (command.IsWord(q.Args[1], "2") || command.IsWord(q.Args[1], "3")) {
				state.resp3 = command.IsWord(q.Args[1], "3")
			}
		}
	}
}

// placeTransaction finds the shard of a transaction's keys, or the error that
// refuses it. Where transactions are split, only each command must be on one shard,
// and the result is that of the watched keys or else of the first.
func (c *client) placeTransaction(tx *session.Transaction) (home *router.Shard, refused string) {
	if c.refusedWatch != "" {
		return nil, c.refusedWatch
	}
	whole := c.watchedPlacement()
	splitting := c.loop.server.config.Current().CrossShardMulti == config.MultiSplit
	for q, state := range c.states(tx) {
		if q.Spec.Route == command.RoutePublish {
			continue
		}
		if c.place(&whole, state.db, q.Spec, q.Args) {
			continue
		}
		if !splitting {
			return nil, whole.crossSlotError(command.ByID(command.Exec))
		}
		var own placement
		if q.Spec.Route != command.RouteSplit && !c.place(&own, state.db, q.Spec, q.Args) {
			return nil, own.crossSlotError(q.Spec)
		}
	}
	if whole.shard != nil && c.reachesEveryNode(tx) {
		return nil, keysBesideFleetCommand
	}
	return whole.shard, ""
}

// planQueued plans one command of a transaction that has been placed.
func (c *client) planQueued(home *router.Shard, db int, q *session.Queued) scatter {
	switch q.Spec.Route {
	case command.RouteWatch: // UNWATCH, which EXEC makes idle
		return local((*resp.Writer).OK)
	case command.RouteFleet, command.RouteNode, command.RoutePublish:
		return c.planKeyless(home, q.Spec, &q.Command)
	default:
	}
	if callsMark(q.Spec, q.Args) {
		return refusal(functionNotFound)
	}
	var own placement
	together := c.place(&own, db, q.Spec, q.Args)
	switch {
	case !together && len(q.Args[1:])%q.Spec.KeyStep == 0:
		return c.planKeyByKey(db, q)
	case own.shard != nil:
		home = own.shard
	case home == nil:
		home = c.table().Locate(db, nil)
	}
	return scatter{[]step{{home, q.Raw}}, merge.First}
}
