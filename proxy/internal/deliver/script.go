package deliver

import (
	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

// ScriptLoader gives shards the scripts that they may lack.
type ScriptLoader interface {
	// Load is called before a script's command is sent on a connection.
	Load(to Connection, spec *command.Spec, args [][]byte)
}

// Connection is one to a shard. It forgets what it was told to remember when it ends.
type Connection interface {
	Send(raw []byte, to link.Receiver)
	Recall(key string) uint64
	Remember(key string, value uint64)
}

// Script is an EVAL, an FCALL or one of their kind.
type Script struct {
	Spec *command.Spec
	Args [][]byte
}

// SendScript sends a script, held to some ACL rules unless they are nil. With rules it may
// overtake earlier commands, and later ones may overtake it.
func (c *Client) SendScript(shard *router.Shard, spec *command.Spec, cmd *resp.Command, writes bool, rights []string, to link.Receiver) {
	if _, isSlot := shard.Slot(); isSlot {
		c.sendScriptBySlot(shard, spec, cmd.Clone(), writes, rights, to)
	} else if rights != nil {
		c.sendRestrictedScript(shard, spec, cmd.Clone(), writes, rights, to)
	} else {
		c.pool.scripts.Load(c.shared(shard), spec, cmd.Args)
		c.SendAs(writes, shard, cmd.Raw, to)
	}
}

// sendScriptBySlot sends a script as a transaction of one command. A script can write
// and then return an error that reads like a redirection; inside EXEC's reply, that
// cannot be taken for one.
func (c *Client) sendScriptBySlot(shard *router.Shard, spec *command.Spec, cmd resp.Command, writes bool, rights []string, to link.Receiver) {
	t := c.NewTransaction(shard)
	t.Writes, t.Rights, t.Scripts = writes, rights, []Script{{spec, cmd.Args}}
	place := t.Add(t.base, cmd.Raw)
	t.Send(func() {
		if t.Ran() || t.refusal == nil && t.failure != nil {
			to.Receive(t.Result(place))
			return
		}
		out := resp.Writer{RESP3: t.base.RESP3}
		t.Explain(&out)
		to.Receive(out.Buf)
	})
}

func (c *Client) sendRestrictedScript(shard *router.Shard, spec *command.Spec, cmd resp.Command, writes bool, rights []string, to link.Receiver) {
	borrowed := c.pool.borrow(linkKind{State: c.State(), shard: shard, rights: rightsKey(rights)})
	c.pool.restrict(borrowed, rights, func(failure []byte) {
		if failure != nil {
			to.Receive(failure)
			return
		}
		if c.pool.scripts.Load(borrowed.Link, spec, cmd.Args); writes {
			c.noteWrite(shard, borrowed.Link)
		}
		borrowed.Send(cmd.Raw, link.Func(func(frame []byte) {
			c.pool.giveBack(borrowed)
			to.Receive(frame)
		}))
	})
}
