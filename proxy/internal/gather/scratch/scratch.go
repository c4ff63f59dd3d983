// Package scratch runs one command on copies of its operands, in an engine made
// for the purpose.
//
// The work may take a while, so callers do it off their event loop. A Run belongs
// to one goroutine at a time, and keeps the payloads it is given.
package scratch

import (
	"fmt"
	"log/slog"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

// elementsPerCommand bounds the commands that store a result. It is even, so that
// a score stays with its member.
const elementsPerCommand = 4096

// Run is an engine that holds some keys.
type Run struct {
	engine *engine.Engine
	client core.Client
}

// New returns an empty Run that answers at a level. maxReply bounds a reply that repeats its operands, as
// SORT's can. A fault in a command becomes an error reply, and is logged.
func New(level dialect.Level, maxReply int64, log *slog.Logger) *Run {
	options := core.DefaultOptions()
	options.Databases, options.Level, options.MaxReply = 1, level, maxReply
	if level.PackedScoresKeepSign() {
		options.ZSetMaxListpackEntries = 0 // here only a large sorted set does
	}
	r := &Run{engine: engine.New(options)}
	r.engine.Hooks.Panicked = func(spec *command.Spec, report string) {
		log.Error("a gathered command panicked", "command", spec.Name, "panic", report)
	}
	return r
}

// Load adds a key from its DUMP payload. A stream stands in for a key of a module's
// type, as either is of the wrong type for every command that is gathered.
func (r *Run) Load(key, payload []byte) error {
	if p, err := rdb.PeekPayload(payload); err == nil && p.Layout.IsModule() {
		r.Ask("XADD", key, "1-1", "", "")
		return nil
	}
	options := r.engine.Options().KeepingEncoding(payload)
	record, err := r.engine.DecodeDump(payload, &options)
	if err != nil {
		return fmt.Errorf("cannot read the shard's DUMP of %.128q: %w", key, err)
	}
	r.engine.Install(0, key, record)
	return nil
}

// HasExpiringFields reports whether a loaded hash has a field with a deadline. None expires here.
func (r *Run) HasExpiringFields() bool { return r.engine.HasExpiringFields() }

// Exec runs a command whose arity is right, and returns its reply.
func (r *Run) Exec(args [][]byte, resp3 bool) []byte {
	out := resp.Writer{RESP3: resp3}
	r.engine.Exec(&r.client, command.Lookup(args), &resp.Command{Args: args}, &out)
	return out.Buf
}

// Ask is Exec for a command about one key, with the reply decoded.
func (r *Run) Ask(name string, key []byte, more ...string) resp.Value {
	args := [][]byte{[]byte(name), key}
	for _, arg := range more {
		args = append(args, []byte(arg))
	}
	value, _ := resp.Decode(r.Exec(args, false))
	return value
}

// Store returns the commands that make a key elsewhere what it is here. They are
// plain commands and not RESTORE, so that a shard of any version takes them and
// chooses its own encoding. keepTTL applies to a string.
func (r *Run) Store(key []byte, keepTTL bool) [][]byte {
	var verb string
	var elements []resp.Value
	switch kind := string(r.Ask("TYPE", key).Str); kind {
	case "string":
		set := [][]byte{[]byte("SET"), key, r.Ask("GET", key).Str}
		if keepTTL {
			set = append(set, []byte("KEEPTTL"))
		}
		return [][]byte{resp.AppendCommand(nil, set...)}
	case "list":
		verb, elements = "RPUSH", r.Ask("LRANGE", key, "0", "-1").Elems
	case "set":
		verb, elements = "SADD", r.Ask("SMEMBERS", key).Elems
	case "zset":
		verb, elements = "ZADD", scoresFirst(r.Ask("ZRANGE", key, "0", "-1", "WITHSCORES").Elems)
	}
	commands := [][]byte{resp.AppendCommand(nil, []byte("DEL"), key)}
	for chunk := range slices.Chunk(elements, elementsPerCommand) {
		raw := resp.AppendBulk(resp.AppendBulkString(resp.AppendArrayHeader(nil, 2+len(chunk)), verb), key)
		for _, element := range chunk {
			raw = resp.AppendBulk(raw, element.Str)
		}
		commands = append(commands, raw)
	}
	return commands
}

// scoresFirst turns members and scores into the operands of ZADD. A growing sorted
// set is packed at first, which drops the sign of a zero; so a member whose score is
// -0 is added with another, and given its own at the end.
func scoresFirst(elements []resp.Value) []resp.Value {
	var negativeZeros []resp.Value
	for pair := range slices.Chunk(elements, 2) {
		if slices.Reverse(pair); string(pair[0].Str) == "-0" {
			negativeZeros = append(negativeZeros, pair...)
			pair[0].Str = []byte("1")
		}
	}
	return append(elements, negativeZeros...)
}
