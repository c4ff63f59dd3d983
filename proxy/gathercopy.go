package proxy

import (
	"bytes"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
)

// copyKey serves a COPY between two shards. The payload needs no decoding, so it
// goes from DUMP straight to RESTORE.
func (g *gathering) copyKey() {
	r, c := g.request, g.request.client
	source, target, replace := g.args[1], g.args[2], false
	for i := 3; i < len(g.args); i++ {
		if command.IsWord(g.args[i], "replace") {
			replace = true
			continue
		}
		var valid bool
		if i++; i < len(g.args) && command.IsWord(g.args[i-1], "db") {
			_, valid = c.parseDB(g.args[i])
		}
		if !valid {
			r.send(c.locate(source), r.reply.Command(), r) // it is malformed, and the shard says how
			return
		}
	}
	g.measure([][]byte{source}, func(present [][]byte) {
		steps := []step{
			{c.locate(source), resp.AppendCommand(nil, []byte("PTTL"), source)},
			{c.locate(source), resp.AppendCommand(nil, []byte("DUMP"), source)},
		}
		collect(steps[:2*len(present)], c.sendShared, func(replies [][]byte) {
			restore := restoreCommand(target, replies, replace)
			if restore == nil {
				r.answer(func(out *resp.Writer) { merge.First(append([][]byte{[]byte(":0\r\n")}, replies...), out) })
				return
			}
			g.store(c.targetDB(c.DB(), r.spec, g.args), target, [][]byte{restore}, mergeCopy)
		})
	})
}

// restoreCommand makes a key from the replies to PTTL and DUMP, or is nil if they show none.
func restoreCommand(key []byte, replies [][]byte, replace bool) []byte {
	const noKey = -2
	if len(replies) == 0 || resp.IsError(replies[0]) || resp.IsError(replies[1]) {
		return nil
	}
	_, ttl, _ := resp.Header(replies[0])
	payload, _ := resp.Decode(replies[1])
	if ttl == noKey || ttl == 0 || payload.Null {
		return nil
	}
	args := [][]byte{[]byte("RESTORE"), key, strconv.AppendInt(nil, max(ttl, 0), 10), payload.Str}
	if replace {
		args = append(args, []byte("REPLACE"))
	}
	return resp.AppendCommand(nil, args...)
}

func mergeCopy(replies [][]byte, out *resp.Writer) {
	switch {
	case bytes.HasPrefix(replies[0], []byte("-BUSYKEY")):
		out.Int(0)
	case resp.IsError(replies[0]):
		out.Raw(replies[0])
	default:
		out.Int(1)
	}
}
