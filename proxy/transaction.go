package proxy

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// transaction is an EXEC under way. As a rule it has one leg. It has more if it is
// split, or holds a command for every shard; then only each leg is atomic.
type transaction struct {
	client  *client
	request *request
	items   []txItem
	legs    []*leg
	watched *loan    // carries the first leg, which must succeed before the others are sent
	rights  []string // that scripts are held to
	// spliced says that some commands are the connection's own. They run when the
	// legs are back, and their replies go between the others.
	spliced bool
	wrote   bool // a command that has been planned may write
}

// txItem is one queued command.
type txItem struct {
	queued *session.Queued
	resp3  bool
	merge  merge.Func // nil for a connection command
	places []txPlace
}

type txPlace struct {
	leg   *leg
	index int
}

// Exec sends a transaction to its shard.
func (c *client) Exec(tx *session.Transaction) bool {
	taken := c.exec(tx)
	if taken {
		c.forgetLibraries()
	}
	return taken
}

func (c *client) exec(tx *session.Transaction) bool {
	if c.watch != nil && c.watch.displaced {
		c.Unwatch()
		c.Out().NullArray()
		return true
	}
	if c.loop.gate.active || c.onReplicas {
		if admitted, answered := c.admitTransaction(tx); !admitted {
			c.inventory = nil
			return answered
		}
	}
	exec := command.ByID(command.Exec)
	t := &transaction{client: c}
	functions, clears := false, false
	for _, q := range tx.Commands {
		t.spliced = t.spliced || q.Spec.Route == command.RouteSession
		functions = functions || needsLibraries(q.Spec)
		clears = clears || clearsLibraries(q.Spec, q.Args)
		if q.Spec.Route == command.RouteScript && t.rights == nil {
			t.rights = c.scriptRights()
		}
	}
	// WAIT answers for the writes before it, and must not be confused by later ones.
	waits := slices.ContainsFunc(tx.Commands, func(q session.Queued) bool { return q.Spec.ID == command.Wait })
	alone := waits || t.spliced || t.rights != nil || c.watch != nil
	if alone && !c.AwaitAnswers() || c.reachesEveryNode(tx) && c.mustAwaitLanes() {
		return false
	}
	home, refused := c.placeTransaction(tx)
	switch {
	case refused != "":
		c.Unwatch()
		c.Out().Error(refused)
		return true
	case c.watch != nil && c.watch.loan.lost:
		c.Unwatch()
		c.Out().NullArray()
		return true
	case functions && !c.functionsReady(c.table().Shards()...), clears && !c.inventoryReady():
		return false
	}
	t.request = c.reserve(exec)
	t.request.open(tx.Flags)
	if alone {
		t.request.holdLateWrite()
		c.ShowLater() // after its commands, if they run
	}
	if t.spliced {
		c.HoldPushes()
	}
	t.plan(home, tx)
	if !alone {
		t.noteCommands() // now, since the client's next commands do not wait
	}
	t.start()
	return true
}

func (t *transaction) plan(home *router.Shard, tx *session.Transaction) {
	c := t.client
	if c.watch != nil {
		t.watched, c.watch = c.watch.loan, nil
		state := linkState{t.watched.kind.db, t.watched.kind.resp3}
		t.legs = []*leg{{shard: t.watched.kind.shard, base: state, state: state}}
	}
	t.items = make([]txItem, 0, len(tx.Commands))
	for q, state := range c.states(tx) {
		item := txItem{queued: q, resp3: state.resp3}
		if q.Spec.Route != command.RouteSession {
			t.planItem(&item, home, state)
		}
		t.items = append(t.items, item)
	}
}

func (t *transaction) planItem(item *txItem, home *router.Shard, state linkState) {
	c, q := t.client, item.queued
	if revoked := c.Revoked(q); revoked != "" {
		item.merge = refusal(revoked).merge
		return
	}
	c.NoteForwardedRead(q.Spec, q.Args)
	c.sample(state.db, q.Spec, q.Args)
	var plan scatter
	if q.Spec.ID == command.Wait {
		plan = c.planWait(q.Args, t.wrote)
	} else {
		plan = c.planQueued(home, state.db, q)
	}
	t.wrote = t.wrote || q.Spec.Is(command.FlagWrite|command.FlagMayReplicate)
	var only *router.Shard
	if len(plan.steps) == 1 {
		only = plan.steps[0].shard
	}
	t.request.cover(only, q.Spec, q.Args)
	item.merge = plan.merge
	for _, s := range plan.steps {
		g := t.legOn(s.shard)
		item.places = append(item.places, txPlace{g, g.add(state, s.raw)})
	}
}

func (t *transaction) legOn(shard *router.Shard) *leg {
	i := slices.IndexFunc(t.legs, func(g *leg) bool { return g.shard == shard })
	if i < 0 {
		i = len(t.legs)
		t.legs = append(t.legs, &leg{shard: shard, base: t.client.linkState(), state: t.client.linkState()})
	}
	return t.legs[i]
}

func (t *transaction) start() {
	if t.watched == nil {
		t.sendAll(t.legs)
		return
	}
	t.sendBorrowed(t.legs[0], t.watched, func() {
		if first := t.legs[0]; first.results == nil {
			if t.client.redirectsWatch(t.watched, first.refusal) {
				first.failure = nil
			}
			t.legs = t.legs[:1]
		}
		t.sendAll(t.legs[1:])
	})
}

func (t *transaction) sendAll(legs []*leg) {
	missing := len(legs) + 1
	done := func() {
		if missing--; missing == 0 {
			t.finish()
		}
	}
	for _, g := range legs {
		t.sendLeg(g, done)
	}
	done()
}

func (t *transaction) sendLeg(g *leg, done func()) {
	c := t.client
	c.routeLeg(g, func(attempted func()) {
		if t.rights == nil {
			t.sendOn(g, c.loop.pool.Link(g.shard, g.base.resp3, g.base.db), attempted)
			return
		}
		kind := c.loanKind(g.shard)
		kind.rights = rightsKey(t.rights)
		t.sendBorrowed(g, c.loop.borrow(kind), attempted)
	}, done)
}

func (t *transaction) sendBorrowed(g *leg, lent *loan, done func()) {
	l := t.client.loop
	l.restrict(lent, t.rights, func(failure []byte) {
		if g.failure = failure; failure != nil {
			done()
			return
		}
		t.sendOn(g, lent.Link, func() {
			if g.unguarded {
				lent.Close() // no EXEC has ended its WATCH
			}
			l.giveBack(lent)
			done()
		})
	})
}

func (t *transaction) sendOn(g *leg, l *link.Link, done func()) {
	for _, item := range t.items {
		if item.queued.Spec.Route == command.RouteScript && len(item.places) == 1 && item.places[0].leg == g {
			t.client.loop.server.provideScript(l, item.queued.Spec, item.queued.Args)
		}
	}
	t.request.noteLink(g.shard, l)
	g.send(l, done)
}

// finish gives the client its reply. If some legs ran and others failed, each
// command of a failed one has that error.
func (t *transaction) finish() {
	c := t.client
	held := t.request.holding
	if held {
		c.Hold() // beyond the request's own hold, until the last piece is written
		defer c.Release()
		defer c.ShowLate(t.request.spec, execCommand)
	}
	if t.spliced {
		defer c.ReleasePushes()
	}
	ran := len(t.legs) == 0 || slices.ContainsFunc(t.legs, func(g *leg) bool { return g.results != nil })
	switch {
	case !ran && t.legs[0].failure != nil:
		// One leg's EXECABORT must not speak for another that may have run.
		t.request.Receive(t.legs[max(slices.IndexFunc(t.legs, (*leg).mayHaveRun), 0)].failure)
	case !ran:
		t.request.answer((*resp.Writer).NullArray)
	case t.spliced:
		t.splice()
	default:
		if held {
			t.noteCommands()
		}
		t.request.answer(func(out *resp.Writer) {
			out.Array(len(t.items))
			for i := range t.items {
				t.items[i].write(out)
			}
		})
	}
}

// noteCommands counts the queued commands, and shows them to monitors.
func (t *transaction) noteCommands() {
	for i := range t.items {
		t.client.NoteForwarded(t.items[i].queued)
	}
}

func (t *transaction) splice() {
	c := t.client
	t.request.answer(func(out *resp.Writer) { out.Array(len(t.items)) })
	for i := 0; i < len(t.items) && !c.Closed(); i++ {
		if item := &t.items[i]; item.merge != nil {
			out := resp.Writer{RESP3: item.resp3}
			item.write(&out)
			c.known = out.Buf
		}
		c.RunQueued(t.items[i].queued)
		c.known = nil
	}
}

func (item *txItem) write(out *resp.Writer) {
	replies := make([][]byte, len(item.places))
	for i, place := range item.places {
		if replies[i] = place.leg.result(place.index); replies[i] == nil {
			out.Error(merge.Unexpected)
			return
		}
	}
	item.merge(replies, out)
}
