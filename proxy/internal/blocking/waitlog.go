package blocking

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/waitaof"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// No INFO tells how far a log is synced, so unlike WAIT, WAITAOF has to be put to the shards.
// Each gets it on a connection of its own, followed by the questions that prove, as for WAIT, that
// this very server has the client's writes. A storage node's WAITAOF covers every write so far.
// Redis's covers only the connection's, so there an empty write goes first: a log that has synced
// that has synced all before it. Polling on the shared link would never catch up with other clients.

// emptyWrite restores no functions. It changes nothing, yet is logged and replicated, and needs no slot.
var emptyWrite = resp.AppendStrings(nil, "FUNCTION", "RESTORE", string(rdb.SealDump(nil)), "APPEND")

// logWaitPoll is how often a WAITAOF looks whether its shards are still the right ones.
const logWaitPoll = 50 * time.Millisecond

// logWait is a WAITAOF under way.
type logWait struct {
	replicaCounter
	waitaof.Request
	request *request.Request // nil once it is answered

	began     int64
	demotedAt int64 // when a shard was first found demoted, or 0
	timer     *reactor.Timer
	round     *logRound // nil between two
}

// logRound is the question put to each shard once.
type logRound struct {
	generation uint64
	shards     []*router.Shard
	talks      []*deliver.Conversation
	replies    [][][]byte // by shard; nil until it has answered
}

// WaitForLogs waits until enough logs of each shard have synced the client's writes. It returns
// false to be offered the command again.
func (c *Client) WaitForLogs(spec *command.Spec, cmd *resp.Command) bool {
	asked, refused := waitaof.Parse(cmd.Args)
	if refused != "" {
		c.requests.Run(spec, cmd.Args, plan.Refusal(refused))
		return true
	}
	if !c.conn.AwaitAnswers() {
		return false
	}
	w := &logWait{replicaCounter: c.newReplicaCounter(), Request: asked, request: c.requests.Begin(nil, spec, cmd.Args), began: c.loop.loop.Time()}
	w.pins = true
	c.block(w)
	w.poll()
	return true
}

// PlanLogWait refuses a WAITAOF in a transaction, where it could not wait for its empty write.
func PlanLogWait() plan.Plan {
	return plan.Refusal("ERR a proxy cannot answer WAITAOF inside a transaction; send it after EXEC")
}

func (w *logWait) since(moment int64) time.Duration {
	return time.Duration(w.client.loop.loop.Time() - moment)
}

// poll begins a round if one is due, and ends one that can no longer succeed.
func (w *logWait) poll() {
	w.timer = w.client.loop.loop.AfterFunc(logWaitPoll, w.poll)
	if w.round != nil && !w.current(w.round) {
		w.abandonRound()
	}
	switch {
	case w.round != nil:
		if failure := w.silence(); failure != "" {
			w.finish(failure, 0, 0)
		}
	case w.Timeout > 0 && w.since(w.began) > w.Timeout:
		w.finish("", 0, 0)
	case !w.client.shards.Table().Switching():
		w.ask()
	}
}

// current is false once primaries change places, when a shard may fail or look empty and yet lose nothing.
func (w *logWait) current(r *logRound) bool {
	table := w.client.shards.Table()
	return !table.Switching() && table.Generation() == r.generation
}

// silence names a shard that has not answered although its timeout has long passed.
func (w *logWait) silence() (failure string) {
	patience := w.client.loop.pool.ShardTimeout()
	if w.Timeout == 0 || patience == 0 || w.since(w.began) < w.Timeout+patience {
		return ""
	}
	silent := w.round.shards[slices.IndexFunc(w.round.replies, func(replies [][]byte) bool { return replies == nil })]
	return fmt.Sprintf("ERR shard %s (%s) did not answer WAITAOF in time", silent.Name(), silent.Endpoint().Addr())
}

func (w *logWait) ask() {
	pool, shards := w.client.loop.pool, w.shards()
	for _, shard := range shards {
		if release, known := shard.Endpoint().Release(); known && !release.Storage && !release.Version.AtLeast(7, 2) {
			w.finish(fmt.Sprintf("ERR shard %s is Redis %s, which has no WAITAOF", shard.Name(), release.Version), 0, 0)
			return
		}
	}
	var millis int64
	if w.Timeout > 0 {
		millis = max((w.Timeout - w.since(w.began)).Milliseconds(), 1)
	}
	wait := resp.AppendStrings(nil, "WAITAOF", strconv.FormatInt(w.Local, 10), strconv.FormatInt(w.Replicas, 10), strconv.FormatInt(millis, 10))
	r := &logRound{generation: pool.Table().Generation(), shards: shards, replies: make([][][]byte, len(shards))}
	w.round = r
	for i, shard := range shards {
		commands := append([][]byte{wait}, pool.PositionQuestions()...)
		if release, _ := shard.Endpoint().Release(); !release.Storage {
			commands = slices.Insert(commands, 0, emptyWrite)
		}
		talk := pool.Converse(shard, commands, func(replies [][]byte) { w.hear(r, i, replies) })
		if r.talks = append(r.talks, talk); w.round != r {
			return // the shard is down, and has failed at once
		}
	}
}

// hear takes one shard's replies. A failure need not wait for the other shards.
func (w *logWait) hear(r *logRound, i int, replies [][]byte) {
	r.replies[i] = replies
	switch {
	case !w.current(r):
		w.abandonRound()
	case slices.ContainsFunc(replies, resp.IsError):
		w.abandonRound()
		if failure := w.explain(r.shards[i], replies); failure != "" {
			w.finish(failure, 0, 0)
		}
	case !slices.ContainsFunc(r.replies, func(replies [][]byte) bool { return replies == nil }):
		w.round = nil
		w.judge(r)
	}
}

// split divides a shard's replies into those to the empty write, if any, to WAITAOF, and to the questions.
func (w *logWait) split(replies [][]byte) (written [][]byte, counts []byte, position [][]byte) {
	at := len(replies) - len(w.client.loop.pool.PositionQuestions()) - 1
	return replies[:at], replies[at], replies[at+1:]
}

// explain returns the error for replies that have one, or "" if the shard should be asked again.
func (w *logWait) explain(shard *router.Shard, replies [][]byte) string {
	written, counts, position := w.split(replies)
	_, failure := w.readPrimaries([]*router.Shard{shard}, position)
	switch {
	case w.awaitsSuccessor():
		return ""
	case failure != "":
		return failure
	case resp.IsError(counts):
		return string(merge.Text(counts))
	}
	return fmt.Sprintf("ERR shard %s refused FUNCTION RESTORE, which WAITAOF needs as an empty write: %s", shard.Name(), merge.Text(written[0]))
}

// awaitsSuccessor gives the table time to replace a primary that has just been found demoted.
func (w *logWait) awaitsSuccessor() bool {
	if w.demoted && w.demotedAt == 0 {
		w.demotedAt = w.client.loop.loop.Time()
	}
	return w.demoted && w.since(w.demotedAt) < successionPatience
}

func (w *logWait) judge(r *logRound) {
	var positions [][]byte
	var locals, replicas []int64
	covered := true
	for _, replies := range r.replies {
		written, counts, position := w.split(replies)
		isStorage := func(info []byte) bool { return link.ReleaseOf(string(info)).Storage }
		covered = covered && (len(written) > 0 || slices.ContainsFunc(position, isStorage))
		reply, err := resp.Decode(counts)
		if err != nil || len(reply.Elems) != 2 {
			w.finish(merge.Unexpected, 0, 0)
			return
		}
		positions, locals, replicas = append(positions, position...), append(locals, reply.Elems[0].Int), append(replicas, reply.Elems[1].Int)
	}
	_, failure := w.countReplicas(r.shards, positions)
	unasked := func(shard *router.Shard) bool { return !slices.Contains(r.shards, shard) }
	switch {
	case w.awaitsSuccessor():
	case failure != "":
		w.finish(failure, 0, 0)
	case covered && !slices.ContainsFunc(w.shards(), unasked): // or else the next round does better
		if count := slices.Min(replicas); count > 0 && count >= w.Replicas {
			w.client.shards.Writes().Confirm()
		}
		w.finish("", slices.Min(locals), slices.Min(replicas))
	}
}

func (w *logWait) abandonRound() {
	if r := w.round; r != nil {
		w.round = nil
		for _, talk := range r.talks {
			talk.Abandon()
		}
	}
}

func (w *logWait) interrupt(withError bool) {
	failure := ""
	if withError {
		failure = session.UnblockedError
	}
	w.finish(failure, 0, 0)
}

// finish answers with an error, or if there is none with the counts.
func (w *logWait) finish(failure string, local, replicas int64) {
	r := w.request
	if r == nil {
		return
	}
	w.request = nil
	w.timer.Stop()
	w.abandonRound()
	if failure != "" {
		r.Fail(failure)
	} else {
		r.Answer(func(out *resp.Writer) { waitaof.WriteReply(out, local, replicas) })
	}
	w.client.unblock()
}
