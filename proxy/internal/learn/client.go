package learn

import (
	"hash/maphash"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// Conn is what learning needs of a connection.
type Conn interface {
	Hold()
	Release()
	Post(task func())
}

// Client makes one connection's command wait for what must be learnt about it. The zero value is ready.
type Client struct {
	refreshed bool // for the command that is being offered again

	// The answer of COMMAND GETKEYS, for the request with that hash.
	located *command.Spec
	request uint64
}

// Await reports whether the catalog is current. If not, it holds the connection until it is,
// and the command must be offered again.
func (c *Client) Await(l *Learner, conn Conn) bool {
	if c.refreshed || l.fresh() {
		c.refreshed = false
		return true
	}
	conn.Hold()
	l.Refresh(func() {
		conn.Post(func() {
			c.refreshed = true
			conn.Release()
		})
	})
	return false
}

const noKeys = "these arguments name no key by which to choose a shard"

var seed = maphash.MakeSeed()

// Locate returns a learnt command as one whose keys in a request are known, or as one that is
// refused. It returns nil if it holds the connection, and the command must be offered again.
func (c *Client) Locate(pool *deliver.Pool, conn Conn, spec *command.Spec, cmd *resp.Command) *command.Spec {
	if c.refreshed = false; spec.KeysUnknown() {
		if hash := maphash.Bytes(seed, cmd.Raw); c.located == nil || c.request != hash {
			conn.Hold()
			askForKeys(pool, pool.Table().Shards(), spec, new(cmd.Clone()), func(located *command.Spec) {
				conn.Post(func() {
					c.located, c.request = located, hash
					conn.Release()
				})
			})
			return nil
		}
		if spec = c.located; spec.Absent != "" {
			c.located = nil // the reason may pass
			return spec
		}
	}
	var room [4]command.Key
	if len(spec.Keys(cmd.Args, room[:0])) == 0 {
		return spec.Refused(noKeys)
	}
	return spec
}

// askForKeys tries the shards in turn, since one may be down or lack the command.
func askForKeys(pool *deliver.Pool, shards []*router.Shard, spec *command.Spec, cmd *resp.Command, done func(*command.Spec)) {
	question := resp.AppendCommand(nil, append([][]byte{[]byte("COMMAND"), []byte("GETKEYS")}, cmd.Args...)...)
	var refusal string
	var try func(shards []*router.Shard)
	try = func(shards []*router.Shard) {
		if len(shards) == 0 {
			done(spec.Refused("no shard names the keys of this request (" + refusal + ")"))
			return
		}
		pool.Ask(shards[0], question, link.Func(func(frame []byte) {
			if reply, _ := resp.Decode(frame); !reply.IsError() {
				done(spec.WithKeys(cmd.Args, reply.Elems))
				return
			}
			if refusal == "" || !link.Failed(frame) {
				refusal = string(merge.Text(frame))
			}
			try(shards[1:])
		}))
	}
	try(shards)
}
