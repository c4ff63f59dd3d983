package gather

import (
	"bytes"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
)

// copyKey serves a COPY between two shards. The payload needs no decoding, so it
// goes from DUMP straight to RESTORE.
func (g *gathering) copyKey() {
	r := g.request
	source, target, replace := g.args[1], g.args[2], false
	for i := 3; i < len(g.args); i++ {
		if command.IsWord(g.args[i], "replace") {
			replace = true
			continue
		}
		var valid bool
		if i++; i < len(g.args) && command.IsWord(g.args[i-1], "db") {
			_, valid = g.placer.ParseDB(g.args[i])
		}
		if !valid {
			r.SendKey(source, r.Command(), r) // it is malformed, and the shard says how
			return
		}
	}
	g.measure([][]byte{source}, func(present [][]byte) {
		steps := []deliver.Step{
			deliver.To(g.shards.Locate(source), resp.AppendCommand(nil, []byte("PTTL"), source)),
			deliver.To(g.shards.Locate(source), resp.AppendCommand(nil, []byte("DUMP"), source)),
		}
		deliver.Collect(steps[:2*len(present)], g.shards.Send, func(replies [][]byte) {
			restore := restoreCommand(target, replies, replace)
			if restore == nil {
				r.Answer(func(out *resp.Writer) { merge.First(append([][]byte{[]byte(":0\r\n")}, replies...), out) })
				return
			}
			g.store(g.placer.TargetDB(g.shards.State().DB, r.Spec(), g.args), target, [][]byte{restore}, mergeCopy)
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
