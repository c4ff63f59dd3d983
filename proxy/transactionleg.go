package proxy

import (
	"bytes"
	"fmt"
	"strings"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

var (
	multiCommand = resp.AppendStrings(nil, "MULTI")
	execCommand  = resp.AppendStrings(nil, "EXEC")
)

// leg is one MULTI … EXEC on one shard. It is sent in one piece, so it can share a
// link with other clients' commands.
type leg struct {
	shard       *router.Shard
	base, state linkState // of the link, and after the commands so far
	commands    [][]byte
	asking      bool // a node of a Redis Cluster has sent it here by ASK

	unanswered int
	done       func()

	// The outcome: a reply for each command, or an error, or neither if a watched key changed.
	results [][]byte
	failure []byte
	refusal []byte // the shard's own words for the failure
	// unguarded says that the shard refused MULTI, and so took each command by itself.
	unguarded bool
}

// add appends a command that needs the link in some state, and returns its place.
func (g *leg) add(state linkState, raw []byte) int {
	g.enter(state)
	g.commands = append(g.commands, raw)
	return len(g.commands) - 1
}

func (g *leg) enter(state linkState) {
	if state.db != g.state.db {
		g.commands = append(g.commands, selectCommand(state.db))
	}
	if state.resp3 != g.state.resp3 {
		version := "2"
		if state.resp3 {
			version = "3"
		}
		g.commands = append(g.commands, resp.AppendStrings(nil, "HELLO", version))
	}
	g.state = state
}

// send sends the leg, and calls done when its outcome is known.
func (g *leg) send(l *link.Link, done func()) {
	g.enter(g.base) // inside the transaction, so that the link's state changes twice or not at all
	g.unanswered, g.done = len(g.commands)+2, done
	if g.asking {
		l.Send(askingCommand, link.Discard)
	}
	l.Send(multiCommand, g)
	for _, raw := range g.commands {
		l.Send(raw, g)
	}
	l.Send(execCommand, g)
}

// Receive takes the reply to MULTI, to a queued command, or to EXEC.
func (g *leg) Receive(frame []byte) {
	if g.unanswered == len(g.commands)+2 && resp.IsError(frame) && !link.Failed(frame) {
		g.fail(fmt.Sprintf("ERR shard %s refused MULTI (%s); the commands ran one by one, and may have taken effect",
			g.shard.Name(), merge.Text(frame)))
		g.unguarded, g.refusal = true, g.failure
	}
	if g.unanswered--; g.unanswered > 0 {
		if resp.IsError(frame) && g.failure == nil {
			g.refusal = bytes.Clone(frame)
			// The client was told QUEUED, so it learns the reason with EXEC's reply.
			g.fail("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(string(merge.Text(frame)), "ERR "))
		}
		return
	}
	switch kind, n, elements := resp.Header(bytes.Clone(frame)); {
	case g.unguarded:
	case kind == resp.KindError && (g.failure == nil || link.Failed(frame)):
		g.failure = bytes.Clone(frame)
		g.refusal = g.failure
	case kind == resp.KindError, n < 0:
	case kind == resp.KindArray && n == int64(len(g.commands)):
		g.results, g.failure = make([][]byte, n), nil
		for i := range g.results {
			g.results[i], elements = resp.Next(elements)
		}
	default:
		g.fail(merge.Unexpected)
	}
	g.done()
}

func (g *leg) fail(text string) {
	var out resp.Writer
	out.Error(text)
	g.failure = out.Buf
}

// mayHaveRun reports whether a leg without results may have changed something.
func (g *leg) mayHaveRun() bool {
	return g.unguarded || link.InDoubt(g.failure)
}

// result returns the reply to the command at a place.
func (g *leg) result(place int) []byte {
	if g.results == nil {
		return g.failure
	}
	return g.results[place]
}

// explain writes why a leg that the client did not ask for has failed.
func (g *leg) explain(out *resp.Writer) {
	if g.refusal == nil {
		out.Error(merge.Unexpected)
	}
	out.Raw(g.refusal)
}
