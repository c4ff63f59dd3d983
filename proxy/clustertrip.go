package proxy

import (
	"bytes"
	"cmp"
	"net"
	"slices"
	"strings"
	"time"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

const (
	// promptHops is how many redirections in a row are followed without a pause. More
	// mean that the nodes disagree for the moment.
	promptHops = 3
	// Each pause is this much longer than the last, up to the limit.
	tripPauseStep, longestTripPause = 2 * time.Millisecond, 50 * time.Millisecond
)

var askingCommand = resp.AppendStrings(nil, "ASKING")

// trip takes a command to the node of a Redis Cluster that has its keys. MOVED, ASK
// and TRYAGAIN all say that the command has not run, so it is sent again after
// those and after nothing else.
type trip struct {
	client *client
	slot   int
	// node is where to send it, after ASKING if asking is set.
	node   *router.Shard
	asking bool

	hops  int
	since int64 // of the first redirection
}

func (c *client) newTrip(slot int) trip {
	return trip{client: c, slot: slot, node: c.table().Owner(slot)}
}

// isRedirection reports whether a reply says that the keys are, or soon will be, elsewhere.
func isRedirection(frame []byte) bool {
	return resp.IsError(frame) &&
		(isMoved(frame) || bytes.HasPrefix(frame, []byte("-ASK ")) || bytes.HasPrefix(frame, []byte("-TRYAGAIN ")))
}

func isMoved(frame []byte) bool { return bytes.HasPrefix(frame, []byte("-MOVED ")) }

// follow acts on a reply. If that is a redirection and shard-timeout has not passed,
// it returns true, and calls again once node and asking are set for the next attempt.
func (t *trip) follow(frame []byte, again func()) bool {
	if !isRedirection(frame) {
		return false
	}
	c := t.client
	loop, patience := c.loop.worker.Loop(), c.loop.server.config.Current().ShardTimeout
	if t.since = cmp.Or(t.since, loop.Time()); patience > 0 && time.Duration(loop.Time()-t.since) > patience {
		return false
	}
	target, moved := c.loop.heed(t.node, frame), isMoved(frame)
	if t.hops++; target != nil && t.hops%(promptHops+1) != 0 {
		t.node, t.asking = target, !moved
		again()
		return true
	}
	loop.AfterFunc(min(time.Duration(t.hops)*tripPauseStep, longestTripPause), func() {
		t.node, t.asking = c.table().Owner(t.slot), false
		again()
	})
	return true
}

// heed returns the node that a redirection names, or nil if it names none of the
// table's: the proxy connects only to nodes that the cluster has listed. It also
// has a table that is out of date read again.
func (l *loop) heed(from *router.Shard, redirection []byte) *router.Shard {
	words := strings.Fields(string(merge.Text(redirection))) // MOVED SLOT HOST:PORT
	if len(words) != 3 || words[0] == "TRYAGAIN" {
		return nil
	}
	colon := strings.LastIndexByte(words[2], ':')
	sameHost, _, _ := net.SplitHostPort(from.Endpoint().Addr())
	named := net.JoinHostPort(cmp.Or(words[2][:max(colon, 0)], sameHost), words[2][colon+1:])
	nodes := l.pool.Table().Shards()
	i := slices.IndexFunc(nodes, func(node *router.Shard) bool { return node.Endpoint().Addr() == named || node.Name() == named })
	if i < 0 {
		l.server.router.Doubt(from)
		return nil
	}
	if isMoved(redirection) {
		l.server.router.Doubt(nodes[i])
	}
	return nodes[i]
}

// conclusive returns a reply as a client may see it. A redirection that was not
// followed gets the code ERR, lest the client leave the proxy or repeat a command
// whose other parts have run.
func conclusive(frame []byte) []byte {
	if !isRedirection(frame) {
		return frame
	}
	var out resp.Writer
	out.Errorf("ERR the cluster is still moving the slot (%s); the command was not run", merge.Text(frame))
	return out.Buf
}

// sendBySlot sends a command that may block to the node that has its keys.
func (b *blockage) sendBySlot(slot int, raw []byte, to func(frame []byte)) {
	t := b.client.newTrip(slot)
	var attempt func(raw []byte)
	again := func() {
		if b.interrupted || b.shortenTimeout() == 0 {
			b.finish(b.interruption())
			return
		}
		b.displaced = false
		attempt(resp.AppendCommand(nil, b.arguments()...))
	}
	attempt = func(raw []byte) {
		var preamble []byte
		if t.asking {
			preamble = askingCommand
		}
		sent := b.client.loop.worker.Loop().Time()
		b.sendAfter(preamble, t.node, raw, link.Func(func(frame []byte) {
			if t.since != 0 {
				t.since += b.client.loop.worker.Loop().Time() - sent // time spent blocked is no delay
			}
			if !t.follow(frame, again) {
				to(conclusive(frame))
			}
		}))
	}
	attempt(raw)
}
