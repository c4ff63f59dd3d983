package blocking

import (
	"math"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// A shard's own WAIT is of no use to a proxy. It answers for the writes of one connection,
// and clients share those. So the proxy compares offsets itself: see replicacount.go.

const (
	// eagerRounds is how many rounds of questions follow each other without a pause.
	eagerRounds = 4
	// Each later pause is this much longer than the last, up to the limit.
	waitPauseStep, longestWaitPause = time.Millisecond / 2, 50 * time.Millisecond
	// promptRounds is how many rounds one prompt lasts. A replica that attaches later needs another.
	promptRounds = 16
	// successionPatience is how long the table has to name the successor of a demoted primary.
	successionPatience = 2 * time.Second
	longestWaitTimeout = 100 * 365 * 24 * time.Hour
)

// promptReplicas makes a primary ask its replicas for their offsets now, which they
// otherwise send once a second. It does so only for a WAIT that has to block.
var promptReplicas = resp.AppendStrings(nil, "WAIT", "2147483647", "1")

// replicaWait is a WAIT under way.
type replicaWait struct {
	replicaCounter
	request *request.Request // nil once it is answered
	needed  int64

	rounds      int
	count       int64 // as of the last round
	lastPrimary int64 // when no shard was last found demoted
	overdue     bool
	deadline    *reactor.Timer // nil without a timeout
	prompted    map[*router.Shard]bool
}

// parseWait reads WAIT's arguments, or gives the error that refuses them.
func parseWait(args [][]byte) (needed int64, timeout time.Duration, refused string) {
	needed, neededOK := num.ParseInt(args[1])
	millis, millisOK := num.ParseInt(args[2])
	switch {
	case !neededOK:
		refused = "ERR value is not an integer or out of range"
	case !millisOK:
		refused = "ERR timeout is not an integer or out of range"
	case millis < 0:
		refused = "ERR timeout is negative"
	}
	return needed, time.Duration(min(millis, longestWaitTimeout.Milliseconds())) * time.Millisecond, refused
}

// Wait waits until enough replicas of each shard have the client's writes. It returns false to be
// offered the command again.
func (c *Client) Wait(spec *command.Spec, cmd *resp.Command) bool {
	needed, timeout, refused := parseWait(cmd.Args)
	if refused != "" {
		c.requests.Run(spec, cmd.Args, plan.Refusal(refused))
		return true
	}
	if !c.conn.AwaitAnswers() {
		return false
	}
	w := &replicaWait{replicaCounter: c.newReplicaCounter(), request: c.requests.Begin(nil, spec, cmd.Args), needed: needed, prompted: map[*router.Shard]bool{}}
	w.lastPrimary = c.loop.loop.Time()
	w.pins = true
	c.block(w)
	if timeout > 0 {
		w.deadline = c.loop.loop.AfterFunc(timeout, func() {
			if w.overdue = true; w.rounds > 0 {
				w.finish("")
			}
		})
	}
	w.ask()
	return true
}

// ask begins a round.
func (w *replicaWait) ask() {
	if w.request == nil {
		return
	}
	table, shards := w.client.shards.Table(), w.shards()
	deliver.Collect(w.questions(shards), w.client.loop.pool.Ask, func(replies [][]byte) {
		if w.request == nil {
			return
		}
		// While primaries change places, a shard may fail or look empty and yet lose nothing.
		if now := w.client.shards.Table(); !now.Switching() && now.Generation() == table.Generation() {
			w.judge(shards, replies)
		}
		w.proceed()
	})
}

func (w *replicaWait) judge(shards []*router.Shard, replies [][]byte) {
	counts, failure := w.countReplicas(shards, replies)
	now := w.client.loop.loop.Time()
	if !w.demoted {
		w.lastPrimary = now
	} else if w.count = 0; time.Duration(now-w.lastPrimary) < successionPatience {
		return
	}
	if failure != "" {
		w.finish(failure)
		return
	}
	if w.count = least(counts); w.rounds%promptRounds == 0 {
		clear(w.prompted)
	}
	for shard, count := range counts {
		if count < w.needed && !w.prompted[shard] {
			w.prompted[shard] = true
			w.client.shards.SendAside(shard, promptReplicas, link.Discard)
		}
	}
	if w.count >= w.needed {
		if w.count > 0 {
			w.client.shards.Writes().Confirm()
		}
		w.finish("")
	}
}

// proceed ends the wait, or arranges the next round.
func (w *replicaWait) proceed() {
	switch w.rounds++; {
	case w.overdue:
		w.finish("")
	case w.rounds < eagerRounds:
		w.ask()
	case w.request != nil:
		w.client.loop.loop.AfterFunc(min(time.Duration(w.rounds-eagerRounds+1)*waitPauseStep, longestWaitPause), w.ask)
	}
}

func (w *replicaWait) interrupt(withError bool) {
	failure := ""
	if withError {
		failure = session.UnblockedError
	}
	w.finish(failure)
}

// finish answers with an error, or if there is none with the count so far.
func (w *replicaWait) finish(failure string) {
	r := w.request
	if r == nil {
		return
	}
	if w.request = nil; w.deadline != nil {
		w.deadline.Stop()
	}
	if failure != "" {
		r.Fail(failure)
	} else {
		r.Answer(func(out *resp.Writer) { out.Int(w.count) })
	}
	w.client.unblock()
}

// PlanWait plans a WAIT in a transaction, which does not block. No replica has the
// transaction's own writes before it ends.
func (c *Client) PlanWait(args [][]byte, afterWrite bool) plan.Plan {
	if _, _, refused := parseWait(args); refused != "" {
		return plan.Refusal(refused)
	}
	counter := c.newReplicaCounter()
	shards := counter.shards()
	return plan.Of(counter.questions(shards), func(replies [][]byte, out *resp.Writer) {
		switch counts, failure := counter.countReplicas(shards, replies); {
		case failure != "":
			out.Error(failure)
		case afterWrite:
			out.Int(0)
		default:
			out.Int(least(counts))
		}
	})
}

func least(counts map[*router.Shard]int64) int64 {
	if len(counts) == 0 {
		return 0
	}
	result := int64(math.MaxInt64)
	for _, count := range counts {
		result = min(result, count)
	}
	return result
}
