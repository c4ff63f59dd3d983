package proxy

import (
	"bytes"
	"slices"
	"strconv"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

// This file takes a blocked command off a shard that its keys are leaving, and
// sends it again to where they go. The client notices nothing.

// formerAddressGrace is how long a shard's former address has to give up a command.
const formerAddressGrace = 2 * time.Second

// follow withdraws the command if the table has its keys elsewhere, or holds them.
func (b *blockage) follow(next *router.Table) {
	for _, lent := range slices.Clone(b.waiting) {
		gone := !next.Has(lent.kind.shard)
		withdraw := b.request != nil && !b.displaced && (gone || !b.staysOn(lent.kind.shard))
		b.displaced = b.displaced || withdraw
		if gone && (b.request == nil || next.Deposed(lent.kind.shard)) {
			lent.Close() // WAIT has nothing to lose, and a lost primary would never confirm
			continue
		}
		if gone {
			b.abandonLater(lent)
		}
		if withdraw {
			b.fixStreamIDs(lent)
		}
	}
}

// abandonLater closes a link to a shard's former address unless its command ends in
// time. The server there may be alive, with an element on its way, or silent for good.
func (b *blockage) abandonLater(lent *loan) {
	b.client.loop.worker.Loop().AfterFunc(formerAddressGrace, func() {
		if slices.Contains(b.waiting, lent) {
			lent.Close()
		}
	})
}

// arguments returns those of the command as it was last sent.
func (b *blockage) arguments() [][]byte {
	if b.args == nil {
		b.args = resp.Arguments(bytes.Clone(b.request.reply.Command()))
	}
	return b.args
}

func (b *blockage) staysOn(shard *router.Shard) bool {
	c, args := b.client, b.arguments()
	return !slices.ContainsFunc(c.loop.keysOf(b.request.spec, args), func(key command.Key) bool {
		return !c.loop.passes(c.DB(), args[key.Index]) || c.locate(args[key.Index]).Node() != shard
	})
}

// fixStreamIDs replaces each $ of an XREAD by the stream's last ID, and then withdraws
// the command. If that was still blocked, the two mean the same; but $ on the next
// shard would skip the entries added meanwhile.
func (b *blockage) fixStreamIDs(lent *loan) {
	c, args := b.client, b.arguments()
	var steps []step
	var places []int
	keys := c.loop.keysOf(b.request.spec, args)
	for _, key := range keys {
		if id := key.Index + len(keys); b.request.spec.ID == command.XRead && string(args[id]) == "$" {
			raw := resp.AppendStrings(nil, "XREVRANGE", string(args[key.Index]), "+", "-", "COUNT", "1")
			steps, places = append(steps, step{lent.kind.shard, raw}), append(places, id)
		}
	}
	collect(steps, c.sendShared, func(replies [][]byte) {
		for i, frame := range replies {
			if entries, _ := resp.Decode(frame); len(entries.Elems) == 1 && len(entries.Elems[0].Elems) > 0 {
				args[places[i]] = entries.Elems[0].Elems[0].Str
			} else if !resp.IsError(frame) {
				args[places[i]] = []byte("0-0")
			}
		}
		b.release(lent)
	})
}

// wasWithdrawn reports whether a reply is only the end of a wait that follow cut short.
func (b *blockage) wasWithdrawn(frame []byte) bool {
	kind, length, _ := resp.Header(frame)
	return b.displaced && (kind == resp.KindNull || kind != resp.KindInt && length < 0 || link.Failed(frame))
}

// resume sends a withdrawn command again, once its keys can be reached.
func (b *blockage) resume(failure string) {
	c, spec, args := b.client, b.request.spec, b.arguments()
	var o obstacles
	o.addCommand(c, c.DB(), spec, args)
	var home placement
	switch left := b.shortenTimeout(); {
	case b.interrupted || left == 0:
		b.finish(b.interruption())
	case failure != "":
		b.fail(failure)
	case !o.none():
		b.waitAtGate(&o, left)
	case !c.place(&home, c.DB(), spec, args):
		b.fail(home.crossSlotError(spec))
	default:
		b.displaced = false
		b.start(c.shardOf(&home), resp.AppendCommand(nil, args...))
	}
}

// waitAtGate resumes once the obstacles may be gone. A table can stand for long, so
// the command's timeout and an interruption end the wait too.
func (b *blockage) waitAtGate(o *obstacles, limit time.Duration) {
	var timer *reactor.Timer
	wake := func(failure string) {
		if timer != nil {
			timer.Stop()
			timer, b.wake = nil, nil
			b.resume(failure)
		}
	}
	timer, b.wake = b.client.loop.worker.Loop().AfterFunc(limit, func() { wake("") }), wake
	b.client.loop.overcome(o, wake)
}

func (b *blockage) fail(text string) {
	var out resp.Writer
	out.Error(text)
	b.finish(out.Buf)
}

// shortenTimeout takes the time waited so far off the command's timeout, and
// returns what is left, up to an hour.
func (b *blockage) shortenTimeout() time.Duration {
	const least, most = 2 * time.Millisecond, time.Hour // less could be rounded to 0, which is for ever
	args, now := b.arguments(), b.client.loop.worker.Loop().Time()
	waited := time.Duration(now - b.since)
	at, unit, decimals := len(args)-1, time.Second, 3
	switch b.request.spec.ID {
	case command.BLMPop, command.BZMPop:
		at = 1
	case command.XRead, command.XReadGroup:
		at, unit, decimals = blockOption(args)+1, time.Millisecond, 0
	default:
	}
	if at >= len(args) {
		return most // the shard will say what is wrong
	}
	timeout, err := strconv.ParseFloat(string(args[at]), 64)
	if err != nil || timeout <= 0 {
		return most
	}
	left := timeout - float64(waited)/float64(unit)
	b.since, args[at] = now, strconv.AppendFloat(nil, left, 'f', decimals, 64)
	if left *= float64(unit); left >= float64(least) {
		return time.Duration(min(left, float64(most)))
	}
	return 0
}
