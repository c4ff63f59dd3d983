package txn

import (
	"iter"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// states yields each queued command with the state that the client will be in when
// it runs, which SELECT and HELLO change.
func (c *Client) states(tx *session.Transaction) iter.Seq2[*session.Queued, deliver.State] {
	return func(yield func(*session.Queued, deliver.State) bool) {
		state := c.shards.State()
		for i := range tx.Commands {
			q := &tx.Commands[i]
			if !yield(q, state) {
				return
			}
			if q.Spec.ID == command.Select {
				if db, ok := c.loop.Placer.ParseDB(q.Args[1]); ok {
					state.DB = db
				}
			} else if q.Spec.ID == command.Hello && len(q.Args) > 1 && (command.IsWord(q.Args[1], "2") || command.IsWord(q.Args[1], "3")) {
				state.RESP3 = command.IsWord(q.Args[1], "3")
			}
		}
	}
}

// reachesEveryShard reports whether a transaction has a command for the whole fleet.
func reachesEveryShard(tx *session.Transaction) bool {
	return slices.ContainsFunc(tx.Commands, func(q session.Queued) bool {
		return q.Spec.Route == command.RouteFleet && q.Spec.ID != command.ClusterKeySlot
	})
}

// place finds the shard of a transaction's keys, or the error that
// refuses it. Where transactions are split, only each command must be on one shard,
// and the result is that of the watched keys or else of the first.
func (c *Client) place(tx *session.Transaction) (home *router.Shard, refused string) {
	if c.refusedWatch != "" {
		return nil, c.refusedWatch
	}
	whole := c.watchedPlacement()
	splitting := c.loop.Config.Current().CrossShardMulti == config.MultiSplit
	for q, state := range c.states(tx) {
		if q.Spec.Route == command.RoutePublish {
			continue
		}
		if c.loop.Placer.Place(&whole, state.DB, q.Spec, q.Args) {
			continue
		}
		if !splitting {
			return nil, whole.CrossSlotError(command.ByID(command.Exec))
		}
		var own plan.Placement
		if !q.Spec.Splits(q.Args) && !c.loop.Placer.Place(&own, state.DB, q.Spec, q.Args) {
			return nil, own.CrossSlotError(q.Spec)
		}
	}
	if refused := c.loop.Placer.BesideKeys(); refused != "" && whole.Shard() != nil && reachesEveryShard(tx) {
		return nil, refused
	}
	return whole.Shard(), ""
}

func (t *transaction) plan(home *router.Shard, tx *session.Transaction) {
	if t.watch != nil {
		t.addPart(t.watch.NewTransaction())
		t.watched, t.watch = true, nil
	}
	t.items = make([]item, 0, len(tx.Commands))
	for q, state := range t.states(tx) {
		next := item{queued: q, resp3: state.RESP3}
		if q.Spec.Route != command.RouteSession {
			t.planItem(&next, home, state)
		}
		t.items = append(t.items, next)
	}
}

func (t *transaction) planItem(item *item, home *router.Shard, state deliver.State) {
	q := item.queued
	if revoked := t.conn.Revoked(q); revoked != "" {
		item.merge = plan.Refusal(revoked).Merge
		return
	}
	t.conn.NoteForwardedRead(q.Spec, q.Args)
	t.requests.Sample(state.DB, q.Spec, q.Args)
	p := t.planQueued(home, state.DB, q)
	t.wrote = t.wrote || q.Spec.Is(command.FlagWrite|command.FlagMayReplicate)
	var only *router.Shard
	if len(p.Steps) == 1 {
		only = p.Steps[0].Shard
	}
	t.request.Cover(only, q.Spec, q.Args)
	item.merge = p.Merge
	for _, step := range p.Steps {
		part := t.partOn(step.Shard)
		if item.places = append(item.places, place{part, part.Add(state, step.Raw)}); q.Spec.Route == command.RouteScript && only != nil {
			part.Scripts = append(part.Scripts, deliver.Script{Spec: q.Spec, Args: q.Args})
		}
	}
}

// planQueued plans one command of a transaction that has been placed.
func (t *transaction) planQueued(home *router.Shard, db int, q *session.Queued) plan.Plan {
	switch q.Spec.Route {
	case command.RouteWatch: // UNWATCH, which EXEC makes idle
		return plan.Local((*resp.Writer).OK)
	case command.RouteFleet, command.RouteNode, command.RoutePublish:
		return t.Planner.PlanKeyless(home, q, t.wrote)
	default:
	}
	if refused := t.Scripts.Refusal(q.Spec, q.Args); refused != "" {
		return plan.Refusal(refused)
	}
	var own plan.Placement
	if !t.loop.Placer.Place(&own, db, q.Spec, q.Args) && (q.Spec.ID != command.MSet || len(q.Args)%2 == 1) {
		return t.Planner.PlanKeyByKey(db, q)
	}
	if own.Shard() != nil || home == nil {
		home = t.loop.Placer.Home(&own, db)
	}
	return plan.One(home, q.Raw, merge.First)
}

func (t *transaction) partOn(shard *router.Shard) *deliver.Transaction {
	if i := slices.IndexFunc(t.parts, func(part *deliver.Transaction) bool { return part.Shard() == shard }); i >= 0 {
		return t.parts[i]
	}
	return t.addPart(t.shards.NewTransaction(shard))
}

func (t *transaction) addPart(part *deliver.Transaction) *deliver.Transaction {
	part.Writes, part.Rights = t.request.Writes(), t.rights
	t.parts = append(t.parts, part)
	return part
}
