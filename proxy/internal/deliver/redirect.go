package deliver

import (
	"bytes"
	"cmp"
	"net"
	"slices"
	"strings"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// In front of a Redis Cluster the table has a shard for each slot, so commands are split,
// gathered and refused by slot with no code of their own. What differs is the sending.

const (
	// promptHops is how many redirections in a row are followed without a pause. More
	// mean that the nodes disagree for the moment.
	promptHops = 3
	// Each pause is this much longer than the last, up to the limit.
	pauseStep, longestPause = 2 * time.Millisecond, 50 * time.Millisecond
)

var askingCommand = resp.AppendStrings(nil, "ASKING")

// redirector takes a command to the node of a Redis Cluster that has its keys. MOVED, ASK
// and TRYAGAIN all say that the command has not run, so it is sent again after
// those and after nothing else.
type redirector struct {
	pool *Pool
	slot int
	// node is where to send it, after ASKING if asking is set.
	node   *router.Shard
	asking bool

	hops  int
	since int64 // of the first redirection
}

func (p *Pool) newRedirector(slot int) redirector {
	return redirector{pool: p, slot: slot, node: p.table.Owner(slot)}
}

// isRedirection reports whether a reply says that the keys are, or soon will be, elsewhere.
func isRedirection(frame []byte) bool {
	return resp.IsError(frame) &&
		(isMoved(frame) || bytes.HasPrefix(frame, []byte("-ASK ")) || bytes.HasPrefix(frame, []byte("-TRYAGAIN ")))
}

func isMoved(frame []byte) bool { return bytes.HasPrefix(frame, []byte("-MOVED ")) }

// follow acts on a reply. If that is a redirection and shard-timeout has not passed,
// it returns true, and calls again once node and asking are set for the next attempt.
func (r *redirector) follow(frame []byte, again func()) bool {
	if !isRedirection(frame) {
		return false
	}
	loop, patience := r.pool.loop, r.pool.config.Current().ShardTimeout
	if r.since = cmp.Or(r.since, loop.Time()); patience > 0 && time.Duration(loop.Time()-r.since) > patience {
		return false
	}
	target, moved := r.pool.heed(r.node, frame), isMoved(frame)
	if r.hops++; target != nil && r.hops%(promptHops+1) != 0 {
		r.node, r.asking = target, !moved
		again()
		return true
	}
	loop.AfterFunc(min(time.Duration(r.hops)*pauseStep, longestPause), func() {
		r.node, r.asking = r.pool.table.Owner(r.slot), false
		again()
	})
	return true
}

// heed returns the node that a redirection names, or nil if it names none of the
// table's: the proxy connects only to nodes that the cluster has listed. It also
// has a table that is out of date read again.
func (p *Pool) heed(from *router.Shard, redirection []byte) *router.Shard {
	words := strings.Fields(string(merge.Text(redirection))) // MOVED SLOT HOST:PORT
	if len(words) != 3 || words[0] == "TRYAGAIN" {
		return nil
	}
	colon := strings.LastIndexByte(words[2], ':')
	sameHost, _, _ := net.SplitHostPort(from.Endpoint().Addr())
	named := net.JoinHostPort(cmp.Or(words[2][:max(colon, 0)], sameHost), words[2][colon+1:])
	nodes := p.table.Shards()
	i := slices.IndexFunc(nodes, func(node *router.Shard) bool { return node.Endpoint().Addr() == named || node.Name() == named })
	if i < 0 {
		p.Doubt(from)
		return nil
	}
	if isMoved(redirection) {
		p.Doubt(nodes[i])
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
