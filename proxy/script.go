package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// runScript sends EVAL, FCALL or one of their kind to the shard of its keys.
func (c *client) runScript(shard *router.Shard, spec *command.Spec, cmd *resp.Command) bool {
	if callsMark(spec, cmd.Args) {
		c.runScatter(spec, cmd.Args, refusal(functionNotFound))
		return true
	}
	rights := c.scriptRights()
	if rights != nil && !c.AwaitAnswers() || needsLibraries(spec) && !c.functionsReady(shard) {
		return false
	}
	c.functionsChecked = false
	r, s := c.begin(shard, spec, cmd.Args), c.loop.server
	if c.table().FrontsCluster() {
		r.runScriptBySlot(shard, cmd, rights)
		return true
	}
	if rights == nil {
		s.provideScript(c.link(shard), spec, cmd.Args)
		r.send(shard, cmd.Raw, r)
		return true
	}
	r.holdLateWrite()
	kind := c.loanKind(shard)
	kind.rights = rightsKey(rights)
	lent := c.loop.borrow(kind)
	c.loop.restrict(lent, rights, func(failure []byte) {
		if failure != nil {
			r.Receive(failure)
			return
		}
		raw := r.reply.Command()
		s.provideScript(lent.Link, spec, resp.Arguments(raw))
		r.noteLink(shard, lent.Link)
		lent.Send(raw, link.Func(func(frame []byte) {
			c.loop.giveBack(lent)
			r.Receive(frame)
		}))
	})
	return true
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
		return merge.Ignoring(link.FailureText, merge.First) // a shard that is down is given it later
	case command.ScriptFlush:
		if command.IsFlushMode(args[2:]) {
			s.scripts.Flush()
		}
	case command.ScriptExists:
		known := make([]bool, len(args)-2)
		for i, sha := range args[2:] {
			known[i] = s.scripts.Find(sha) != nil
		}
		return merge.Ignoring(link.FailureText, mergeExistence(known))
	case command.ScriptKill, command.FunctionKill:
		return merge.Ignoring("NOTBUSY", merge.AnySuccess)
	case command.FunctionDelete:
		return merge.Ignoring(libraryNotFound, merge.Writes(merge.First))
	default:
	}
	return merge.Writes(merge.First)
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
