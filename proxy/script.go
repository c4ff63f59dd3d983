package proxy

import (
	"bytes"
	"maps"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/link"
	"warmfront/internal/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// runScript sends EVAL, FCALL or one of their kind to the shard of its keys.
func (c *client) runScript(shard *router.Shard, spec *command.Spec, cmd *resp.Command) bool {
	rights := c.scriptRights()
	if rights != nil && !c.AwaitAnswers() || callsFunction(spec) && !c.functionsReady(shard) {
		return false
	}
	c.functionsChecked = false
	r, s := c.begin(shard, spec, cmd.Args), c.loop.server
	if rights == nil {
		s.provideScript(c.link(shard), spec, cmd.Args)
		r.send(shard, cmd.Raw, r)
		return true
	}
	r.hold()
	r.noteShard(shard)
	kind := c.loanKind(shard)
	kind.rights = rightsKey(rights)
	lent := c.loop.borrow(kind)
	c.loop.restrict(lent, rights, func(failure []byte) {
		if failure != nil {
			r.Receive(failure)
			return
		}
		raw := r.reply.Command()
		s.provideScript(lent.Link, spec, parse(raw).Args)
		lent.Send(raw, link.Func(func(frame []byte) {
			c.loop.giveBack(lent)
			r.Receive(frame)
		}))
	})
	return true
}

func callsFunction(spec *command.Spec) bool {
	return spec.ID == command.FCall || spec.ID == command.FCallRO
}

// provideScript is called before a command is sent on a link. It learns the text of
// an EVAL, and loads that of an EVALSHA the first time that a connection needs it.
// Loading first, rather than retrying on NOSCRIPT, keeps a pipeline in order.
func (s *Server) provideScript(l *link.Link, spec *command.Spec, args [][]byte) {
	switch spec.ID {
	case command.Eval, command.EvalRO:
		s.scripts.Add(args[1])
	case command.EvalSHA, command.EvalSHARO:
		if script := s.scripts.Find(args[1]); script != nil && l.Recall(script.SHA) != script.Serial {
			l.Remember(script.SHA, script.Serial)
			l.Send(script.Load, link.Discard)
		}
	default:
	}
}

// manageScripts notes a SCRIPT or FUNCTION command that is about to go to every
// shard, and returns how to merge the replies.
func (s *Server) manageScripts(spec *command.Spec, args [][]byte) merge.Func {
	switch spec.ID {
	case command.ScriptLoad:
		s.scripts.Add(args[2])
	case command.ScriptFlush:
		if len(args) == 2 || len(args) == 3 && (isWord(args[2], "sync") || isWord(args[2], "async")) {
			s.scripts.Flush()
		}
	case command.ScriptExists:
		known := make([]bool, len(args)-2)
		for i, sha := range args[2:] {
			known[i] = s.scripts.Find(sha) != nil
		}
		return mergeExistence(known)
	case command.ScriptKill, command.FunctionKill:
		return merge.Ignoring("NOTBUSY")
	case command.FunctionDelete:
		return merge.Ignoring("ERR Library not found")
	case command.FunctionList, command.FunctionDump, command.FunctionStats:
		return merge.Longest // a shard may lack libraries until it needs them
	default:
	}
	return merge.First
}

// mergeExistence says that a script exists if EVALSHA would find it on every shard:
// all have it, or one has and the proxy knows the text.
func mergeExistence(known []bool) merge.Func {
	return func(replies [][]byte, out *resp.Writer) {
		holders := make([]int, len(known))
		for _, frame := range replies {
			reply, _ := resp.Decode(frame)
			if len(reply.Elems) != len(known) {
				out.Raw(frame)
				return
			}
			for i, has := range reply.Elems {
				holders[i] += int(has.Int)
			}
		}
		out.Array(len(known))
		for i, count := range holders {
			if count == len(replies) || count > 0 && known[i] {
				out.Int(1)
			} else {
				out.Int(0)
			}
		}
	}
}

// functionsMemo is set on a connection whose shard has every library.
const functionsMemo = "functions"

// functionsReady reports whether a function may be called on a shard now. If the
// connection is new, the shard may be too: the client is then held while the shard
// is given the libraries that only others have.
func (c *client) functionsReady(shard *router.Shard) bool {
	shared, shards := c.link(shard), c.table().Shards()
	if c.functionsChecked || len(shards) == 1 || shared.Recall(functionsMemo) != 0 {
		return true
	}
	c.Hold()
	steps := append([]step{{shard, listFunctions}}, toEach(shards, listFunctions)...)
	collect(steps, c.sendShared, func(replies [][]byte) {
		has, all := map[string][]byte{}, map[string][]byte{}
		addLibraries(has, replies[0])
		for _, frame := range replies[1:] {
			addLibraries(all, frame)
		}
		for _, name := range slices.Sorted(maps.Keys(all)) {
			if has[name] == nil {
				shared.Send(resp.AppendCommand(nil, []byte("FUNCTION"), []byte("LOAD"), all[name]), link.Discard)
			}
		}
		shared.Send(resp.AppendStrings(nil, "PING"), link.Func(func([]byte) {
			if shared.Connected() && !slices.ContainsFunc(replies, link.Failed) {
				shared.Remember(functionsMemo, 1)
			}
			c.functionsChecked = true
			c.Release()
		}))
	})
	return false
}

var listFunctions = resp.AppendStrings(nil, "FUNCTION", "LIST", "WITHCODE")

// addLibraries adds the code of each library in a reply to FUNCTION LIST, by name.
func addLibraries(code map[string][]byte, frame []byte) {
	list, _ := resp.Decode(frame)
	for _, library := range list.Elems {
		var name, text []byte
		for i := 0; i+1 < len(library.Elems); i += 2 {
			if field := library.Elems[i].Str; bytes.Equal(field, []byte("library_name")) {
				name = library.Elems[i+1].Str
			} else if bytes.Equal(field, []byte("library_code")) {
				text = library.Elems[i+1].Str
			}
		}
		code[string(name)] = text
	}
}
