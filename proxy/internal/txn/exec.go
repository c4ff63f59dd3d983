package txn

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

var execCommand = resp.AppendStrings(nil, "EXEC")

// Others is the parts of a connection that a transaction calls on.
type Others struct {
	Gate    *gate.Client
	Scripts Scripts
	Planner Planner
}

// transaction is an EXEC under way. As a rule it has one part. It has more if it is
// split, or holds a command for every shard; then only each part is atomic.
type transaction struct {
	*Client
	Others
	request *request.Request
	items   []item
	parts   []*deliver.Transaction
	watched bool     // the first part is, and must succeed before the others are sent
	rights  []string // that scripts are held to
	alone   bool     // no other command of the client is under way beside it
	// spliced says that some commands are the connection's own. They run when the
	// parts are back, and their replies go between the others.
	spliced bool
	wrote   bool // a command that has been planned may write
}

// item is one queued command.
type item struct {
	queued *session.Queued
	resp3  bool
	merge  merge.Func // nil for a connection command
	places []place
}

type place struct {
	part  *deliver.Transaction
	index int
}

// Exec sends a transaction to its shard. It returns false to be offered it again.
func (c *Client) Exec(tx *session.Transaction, others Others) bool {
	t := &transaction{Client: c, Others: others}
	taken := t.exec(tx)
	if taken {
		t.Scripts.Done()
	}
	return taken
}

func (t *transaction) exec(tx *session.Transaction) bool {
	if t.watch != nil && t.watch.displaced {
		return t.abort()
	}
	if verdict := t.admit(tx); verdict != gate.Admitted {
		t.Scripts.Delayed()
		return verdict == gate.Refused
	}
	for _, q := range tx.Commands {
		t.spliced = t.spliced || q.Spec.Route == command.RouteSession
		// WAIT answers for the writes before it, and must not be confused by later ones.
		t.alone = t.alone || q.Spec.ID == command.Wait
		if q.Spec.Route == command.RouteScript && t.rights == nil {
			t.rights = t.Scripts.Rights()
		}
	}
	if t.alone = t.alone || t.spliced || t.rights != nil || t.watch != nil; t.alone && !t.conn.AwaitAnswers() {
		return false
	}
	home, refused := t.place(tx)
	switch {
	case refused != "":
		t.Unwatch()
		t.conn.Out().Error(refused)
		return true
	case t.watch != nil && t.watch.Lost():
		return t.abort()
	case !t.Scripts.ReadyFor(tx.Commands):
		return false
	}
	t.begin(home, tx)
	return true
}

// abort answers as if a watched key had changed.
func (t *transaction) abort() bool {
	t.Unwatch()
	t.conn.Out().NullArray()
	return true
}

func (t *transaction) admit(tx *session.Transaction) gate.Verdict {
	if !t.shards.InOrder() && !t.shards.ReadyForPrimaries(reachesEveryShard(tx)) {
		return gate.Held
	}
	if t.loop.Gate.Open() {
		return gate.Admitted
	}
	var needs gate.Needs
	for q, state := range t.states(tx) {
		t.loop.Gate.Examine(&needs, state.DB, q.Spec, q.Args)
	}
	return t.Gate.Admit(command.ByID(command.Exec), &needs)
}

func (t *transaction) begin(home *router.Shard, tx *session.Transaction) {
	t.request = t.requests.Reserve(command.ByID(command.Exec))
	t.request.Open(tx.Flags)
	if t.alone {
		t.request.HoldLateWrite()
		t.conn.ShowLater() // after its commands, if they run
	}
	if t.spliced {
		t.conn.HoldPushes()
	}
	t.plan(home, tx)
	if !t.alone {
		t.noteCommands() // now, since the client's next commands do not wait
	}
	if !t.watched {
		t.sendAll(t.parts)
		return
	}
	t.parts[0].Send(func() {
		if !t.parts[0].Ran() {
			t.parts = t.parts[:1]
		}
		t.sendAll(t.parts[1:])
	})
}

func (t *transaction) sendAll(parts []*deliver.Transaction) {
	missing := len(parts) + 1
	done := func() {
		if missing--; missing == 0 {
			t.finish()
		}
	}
	for _, part := range parts {
		part.Send(done)
	}
	done()
}
