package difftest

import (
	"slices"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// refusable is the commands that a sharded subject may refuse. It is written out, and
// not taken from the command table, so that a wrong routing class shows. XREAD is
// refusable only with BLOCK, and MSETEX only with a condition.
const refusable = "exec watch eval eval_ro evalsha evalsha_ro fcall fcall_ro rename renamenx smove msetnx " +
	"lmove rpoplpush blmove brpoplpush lmpop zmpop blmpop bzmpop blpop brpop bzpopmin bzpopmax xreadgroup"

// withoutRefusals returns the trial of what a sharded subject did run of a step: a
// refused command is left out, and a refused EXEC becomes DISCARD.
func (p *pair) withoutRefusals(s step, got []resp.Value) (tr trial) {
	var transaction step // the watches and queued commands so far
	for i, args := range s {
		name, concerned := strings.ToLower(args[0]), step{args}
		queued := got[i].Kind == resp.KindSimple && string(got[i].Str) == "QUEUED"
		if queued || name == "watch" {
			transaction = append(transaction, args)
		}
		if name == "exec" || name == "watch" {
			concerned = transaction
		}
		if !got[i].IsError() || !strings.HasPrefix(string(got[i].Str), "CROSSSLOT") {
			if !queued && !got[i].IsError() && p.spans(concerned) {
				p.spanning[name]++
			}
			tr.step, tr.got = append(tr.step, args), append(tr.got, got[i])
			continue
		}
		p.refused++
		mayRefuse := slices.Contains(strings.Fields(refusable), name) || name == "xread" && HasWord(args, "BLOCK") ||
			name == "msetex" && (HasWord(args, "NX") || HasWord(args, "XX"))
		if !mayRefuse || !p.spans(concerned) {
			tr.fault = &difference{topic: "refusal of " + name, what: "reply to " + testkit.Line(args), got: show(got[i]), want: "no refusal"}
		}
		if name == "exec" {
			tr.step, tr.got = append(tr.step, []string{"DISCARD"}), append(tr.got, resp.Value{Kind: resp.KindSimple, Str: []byte("OK")})
		}
	}
	return tr
}

// spans reports whether the keys of some commands are, or may be, on several shards.
func (p *pair) spans(commands step) bool {
	shards := map[int]bool{}
	for _, words := range commands {
		if p.options.Untagged {
			words = untag(words)
		}
		args := make([][]byte, len(words))
		for i, word := range words {
			args[i] = []byte(word)
		}
		spec := command.Lookup(args)
		if spec == nil || !spec.ArityOK(len(args)) {
			continue
		}
		for _, key := range spec.Keys(args, nil) {
			shards[p.options.ShardOf(words[key.Index])] = true
		}
		for i := 3; (spec.ID == command.Sort || spec.ID == command.SortRO) && i < len(words); i++ {
			prefix, _, isPattern := strings.Cut(words[i], "*")
			if !isPattern || !strings.EqualFold(words[i-1], "BY") && !strings.EqualFold(words[i-1], "GET") {
				continue
			} else if !strings.HasPrefix(prefix, hashTag) {
				return true
			}
			shards[p.options.ShardOf(hashTag)] = true
		}
	}
	return len(shards) > 1
}

// hashTag starts the generated keys that share a shard.
const hashTag = "{t}"

// untagged is a connection that rewrites hashTag into plain text.
type untagged struct{ Conn }

func (u untagged) Exchange(commands [][]string) ([]resp.Value, error) {
	rewritten := make([][]string, len(commands))
	for i, args := range commands {
		rewritten[i] = untag(args)
	}
	return u.Conn.Exchange(rewritten)
}

func untag(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if rest, tagged := strings.CutPrefix(arg, hashTag); tagged {
			args[i] = "t:" + rest
		}
	}
	return args
}
