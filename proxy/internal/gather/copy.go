package gather

import (
	"bytes"
	"errors"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// copyKey serves a COPY between two shards. The payload goes from DUMP to RESTORE,
// by way of a conversion if the shards' formats differ.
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
			ttl, payload := dumped(replies)
			if payload == nil {
				r.Answer(func(out *resp.Writer) { merge.First(append([][]byte{[]byte(":0\r\n")}, replies...), out) })
				return
			}
			db := g.placer.TargetDB(g.shards.State().DB, r.Spec(), g.args)
			shard := g.shards.Table().Locate(db, target)
			g.convert(payload, shard, func(payload []byte) {
				args := [][]byte{[]byte("RESTORE"), target, strconv.AppendInt(nil, ttl, 10), payload}
				if replace {
					args = append(args, []byte("REPLACE"))
				}
				g.store(db, target, [][]byte{resp.AppendCommand(nil, args...)}, mergeCopy(shard, payload))
			})
		})
	})
}

// dumped reads the replies to PTTL and DUMP, as RESTORE takes them. The payload is nil if they show no key.
func dumped(replies [][]byte) (ttl int64, payload []byte) {
	const noKey = -2
	if len(replies) == 0 || resp.IsError(replies[0]) || resp.IsError(replies[1]) {
		return 0, nil
	}
	_, ttl, _ = resp.Header(replies[0])
	value, _ := resp.Decode(replies[1])
	if ttl == noKey || ttl == 0 || value.Null {
		return 0, nil
	}
	return max(ttl, 0), value.Str
}

// convert calls then with a payload that the shard can restore, or fails the command if that would lose something.
func (g *gathering) convert(payload []byte, shard *router.Shard, then func(payload []byte)) {
	release, known := shard.Endpoint().Release()
	server, family := release.Server(), rdb.Redis
	if server.Valkey {
		family = rdb.Valkey
	}
	version := rdb.VersionOf(family, server.Version.Major, server.Version.Minor)
	// A storage node reads every known format, and an unknown one is for the shard to judge.
	if p, err := rdb.PeekPayload(payload); !known || server.Storage || err != nil || !p.Version.Known() || version.Reads(p.Version) {
		then(payload)
		return
	}
	var err error
	g.offLoop(func() { payload, err = convertPayload(payload, version) }, func() {
		if err != nil {
			g.request.Fail("ERR shard " + shard.Name() + " cannot hold the copy: " + err.Error())
		} else {
			then(payload)
		}
	})
}

// convertPayload is rdb.Convert, but also for a hash that Redis keeps in the layout
// for fields' TTLs after the last has been removed.
func convertPayload(payload []byte, version rdb.Version) ([]byte, error) {
	converted, err := rdb.Convert(payload, version)
	if p, _ := rdb.PeekPayload(payload); errors.Is(err, rdb.ErrNoLayout) && p.Layout.HasFieldTTLs() {
		if plain, ttls, splitErr := rdb.SplitFieldTTLs(p); splitErr == nil && len(ttls) == 0 {
			return plain, nil
		}
	}
	return converted, err
}

// mergeCopy makes COPY's reply from that of a shard to the RESTORE of a payload.
func mergeCopy(shard *router.Shard, payload []byte) merge.Func {
	p, err := rdb.PeekPayload(payload)
	ofModule := err == nil && p.Layout.IsModule()
	return func(replies [][]byte, out *resp.Writer) {
		switch reply := replies[0]; {
		case bytes.HasPrefix(reply, []byte("-BUSYKEY")):
			out.Int(0)
		case ofModule && (bytes.HasPrefix(reply, []byte("-ERR Bad data format")) || bytes.HasPrefix(reply, []byte("-ERR DUMP payload version"))):
			out.Error("ERR shard " + shard.Name() + " cannot hold the copy: it is of a module's type, and the shard lacks that module or has an older release of it")
		case resp.IsError(reply):
			out.Raw(reply)
		default:
			out.Int(1)
		}
	}
}
