package localcache_test

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
)

// simShard is an engine that tracks keys as Redis does: by name alone, once per read,
// with nothing said of SWAPDB, and an expiry announced only when something finds it.
type simShard struct {
	world  *world
	id     int
	engine *engine.Engine
	conns  []*simConn
	// commands counts what proxies have sent, by name.
	commands map[string]int
	swapping bool
	silent   bool // the running command announces no change

	server, version string
	// rewrite, if set, may replace the reply to any command from a proxy.
	rewrite func(args []string, reply []byte) []byte
	// refusal, if set, is the reply to CLIENT TRACKING.
	refusal string
}

func newSimShard(w *world, id int) *simShard {
	s := &simShard{world: w, id: id, engine: engine.New(core.DefaultOptions()), commands: map[string]int{}, server: "redis", version: "7.0.15"}
	s.engine.Hooks.KeyRead = func(client *core.Client, key []byte) { s.conns[client.ID].tracked[string(key)] = true }
	s.engine.Hooks.KeyChanged = func(_ *core.Client, key []byte) {
		for _, c := range s.conns {
			if c.tracked[string(key)] && !s.silent {
				delete(c.tracked, string(key))
				c.reply(resp.AppendStrings([]byte(invalidation), string(key)))
			}
		}
	}
	s.engine.Hooks.Flushed = func() {
		for _, c := range s.conns {
			if !s.swapping {
				clear(c.tracked)
				c.reply([]byte(invalidation + "_\r\n"))
			}
		}
	}
	return s
}

const invalidation = ">2\r\n$10\r\ninvalidate\r\n"

func (s *simShard) ID() int      { return s.id }
func (s *simShard) Name() string { return numbered("s", s.id) }

func (s *simShard) exec(db int, args []string) []byte {
	return s.execAs(&core.Client{DB: db}, args, false)
}

func (s *simShard) execAs(client *core.Client, args []string, resp3 bool) []byte {
	cmd, out := commandOf(args), resp.Writer{RESP3: resp3}
	s.swapping = args[0] == "SWAPDB"
	s.engine.SetTime(s.world.now / int64(time.Millisecond))
	s.engine.Exec(client, command.Lookup(cmd.Args), cmd, &out)
	return out.Buf
}

func commandOf(args []string) *resp.Command {
	cmd := &resp.Command{Args: make([][]byte, len(args))}
	for i, arg := range args {
		cmd.Args[i] = []byte(arg)
	}
	return cmd
}

// forwarded runs a command that a proxy passes on.
func (s *simShard) forwarded(db int, args []string) []byte {
	s.commands[args[0]]++
	return s.rewritten(args, s.exec(db, args))
}

func (s *simShard) rewritten(args []string, reply []byte) []byte {
	if s.rewrite != nil {
		return s.rewrite(args, reply)
	}
	return reply
}

// refuse makes the shard answer one command with an error.
func (s *simShard) refuse(name, text string) {
	s.rewrite = func(args []string, reply []byte) []byte {
		if args[0] == name {
			return []byte("-" + text + "\r\n")
		}
		return reply
	}
}

func (s *simShard) total() (sum int) {
	for _, count := range s.commands {
		sum += count
	}
	return sum
}

// simLink is a localcache.Link that keeps the contract of link.Link.
type simLink struct {
	loop    *simLoop
	shard   *simShard
	options link.Options
	conn    *simConn // nil until used
	waiting []link.Receiver
}

// simConn is one connection of a simLink, as the shard sees it.
type simConn struct {
	link     *simLink
	client   core.Client
	tracked  map[string]bool
	up, down pipe
}

func (l *simLink) Send(raw []byte, to link.Receiver) {
	w, args := l.shard.world, wordsOf(raw)
	if w.linkAnswersPing && args[0] == "PING" {
		w.after(0, func() { l.loop.handle(func() { to.Receive([]byte("+PONG\r\n")) }) })
		return
	}
	if l.conn == nil {
		l.connect()
	}
	c := l.conn
	l.waiting = append(l.waiting, to)
	c.up.send(w, func() { c.reply(l.shard.rewritten(args, c.serve(args))) })
}

func wordsOf(raw []byte) (args []string) {
	request, _ := resp.Decode(raw)
	for _, arg := range request.Elems {
		args = append(args, string(arg.Str))
	}
	return args
}

func (l *simLink) connect() {
	s := l.shard
	c := &simConn{link: l, client: core.Client{ID: int64(len(s.conns)), Tracking: true}, tracked: map[string]bool{}}
	l.conn, s.conns = c, append(s.conns, c)
	if s.refusal != "" {
		c.down.send(s.world, func() { c.lose(&link.Refusal{Command: l.options.Setup[0], Reply: s.refusal}) })
	}
}

func (l *simLink) Close() { l.fail(errors.New("closed")) }

func (l *simLink) fail(cause error) {
	waiting := l.waiting
	l.conn, l.waiting = nil, nil
	l.options.OnLoss(cause)
	for _, to := range waiting {
		to.Receive([]byte("-ERR shard " + l.shard.Name() + " failed\r\n"))
	}
}

func (c *simConn) serve(args []string) []byte {
	s := c.link.shard
	s.commands[args[0]]++
	switch args[0] {
	case "PING":
		return []byte("+PONG\r\n")
	case "HELLO":
		return slices.Concat([]byte("%2\r\n"), resp.AppendStrings(nil, "server", s.server, "version", s.version)[len("*4\r\n"):])
	case "SELECT":
		if db, _ := strconv.Atoi(args[1]); db < simDatabases {
			c.client.DB = db
			return []byte("+OK\r\n")
		}
		return []byte("-ERR DB index is out of range\r\n")
	}
	reply := s.execAs(&c.client, args, true)
	if s.world.shardHidesTTL && args[0] == "PTTL" && !strings.HasPrefix(string(reply), ":-") {
		return []byte(":-1\r\n")
	}
	return reply
}

// simDatabases is how many databases a tracking link can select.
const simDatabases = 4

func (c *simConn) reply(frame []byte) {
	l := c.link
	if l.conn != c {
		return
	}
	c.down.send(l.shard.world, func() {
		if l.conn == c {
			l.loop.handle(func() { l.deliver(frame) })
			clear(frame) // it was only borrowed
		}
	})
}

func (l *simLink) deliver(frame []byte) {
	if frame[0] == resp.KindPush {
		l.options.OnPush(frame)
		return
	}
	to := l.waiting[0]
	l.waiting = l.waiting[1:]
	to.Receive(frame)
}

func (c *simConn) lose(cause error) {
	if l := c.link; l.conn == c {
		l.loop.handle(func() { l.fail(cause) })
	}
}

// silence holds back the shard's messages for a time. If cut is set they never come.
func (c *simConn) silence(d time.Duration, cut bool) {
	w := c.link.shard.world
	if c.down.last = max(c.down.last, w.now+int64(d)); cut {
		c.down.send(w, func() { c.lose(errors.New("cut")) })
	}
}
