package blocking

import (
	"slices"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/plan"
)

// This file takes a blocked command off a shard that its keys are leaving, and
// sends it again to where they go. The client notices nothing.

// follow withdraws the command if the table has its keys elsewhere, or holds them.
func (b *blockedCommand) follow() {
	sent := b.sent
	if !sent.Waiting() {
		return
	}
	stranded := sent.Stranded()
	withdraw := !b.displaced && (stranded || !b.stays())
	b.displaced = b.displaced || withdraw
	if abandoned := stranded && sent.Abandon(); withdraw && !abandoned {
		b.fixStreamIDs(sent)
	}
}

func (b *blockedCommand) stays() bool {
	c, args := b.client, b.arguments()
	return !slices.ContainsFunc(c.loop.placer.Keys(b.request.Spec(), args), func(key command.Key) bool {
		return !c.loop.gate.Passes(c.shards.State().DB, args[key.Index]) || !b.sent.IsOn(c.shards.Locate(args[key.Index]))
	})
}

// fixStreamIDs replaces each $ of an XREAD by the stream's last ID, and then withdraws
// the command. If that was still blocked, the two mean the same; but $ on the next
// shard would skip the entries added meanwhile.
func (b *blockedCommand) fixStreamIDs(sent *deliver.Blocked) {
	c, args := b.client, b.arguments()
	var steps []deliver.Step
	var places []int
	keys := c.loop.placer.Keys(b.request.Spec(), args)
	for _, key := range keys {
		if id := key.Index + len(keys); b.request.Spec().ID == command.XRead && string(args[id]) == "$" {
			raw := resp.AppendStrings(nil, "XREVRANGE", string(args[key.Index]), "+", "-", "COUNT", "1")
			steps, places = append(steps, deliver.To(sent.Server(), raw)), append(places, id)
		}
	}
	deliver.Collect(steps, c.shards.Send, func(replies [][]byte) {
		for i, frame := range replies {
			if entries, _ := resp.Decode(frame); len(entries.Elems) == 1 && len(entries.Elems[0].Elems) > 0 {
				args[places[i]] = entries.Elems[0].Elems[0].Str
			} else if !resp.IsError(frame) {
				args[places[i]] = []byte("0-0")
			}
		}
		sent.End(b.withError)
	})
}

// wasWithdrawn reports whether a reply is only the end of a wait that follow cut short.
func (b *blockedCommand) wasWithdrawn(frame []byte) bool {
	kind, length, _ := resp.Header(frame)
	return b.displaced && (kind == resp.KindNull || kind != resp.KindInt && length < 0 || link.Failed(frame))
}

// resume sends a withdrawn command again, once its keys can be reached.
func (b *blockedCommand) resume(failure string) {
	c, spec, args := b.client, b.request.Spec(), b.arguments()
	db := c.shards.State().DB
	var needs gate.Needs
	c.loop.gate.Examine(&needs, db, spec, args)
	var home plan.Placement
	switch left := b.shortenTimeout(); {
	case b.interrupted || left == 0:
		b.finish(b.interruption())
	case failure != "":
		b.fail(failure)
	case !needs.Met():
		b.waitAtGate(&needs, left)
	case !c.loop.placer.Place(&home, db, spec, args):
		b.fail(home.CrossSlotError(spec))
	default:
		b.displaced = false
		b.send(c.loop.placer.Home(&home, db), resp.AppendCommand(nil, args...))
	}
}

// waitAtGate resumes once its needs may be met. A table can stand for long, so
// the command's timeout and an interruption end the wait too.
func (b *blockedCommand) waitAtGate(needs *gate.Needs, limit time.Duration) {
	var timer *reactor.Timer
	wake := func(failure string) {
		if timer != nil {
			timer.Stop()
			timer, b.wake = nil, nil
			b.resume(failure)
		}
	}
	timer, b.wake = b.client.loop.loop.AfterFunc(limit, func() { wake("") }), wake
	b.client.loop.gate.Await(needs, wake)
}
