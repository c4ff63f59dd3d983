package session

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// monitors is the clients that have sent MONITOR. Any goroutine may use it.
type monitors struct {
	active atomic.Bool

	mutex   sync.Mutex
	clients []*Client
}

func (c *Client) monitor([][]byte) failure {
	if c.multi != nil {
		return "ERR MONITOR isn't allowed for DENY BLOCKING client"
	}
	if c.monitoring {
		return ""
	}
	m := &c.worker.server.monitors
	m.mutex.Lock()
	defer m.mutex.Unlock()
	c.monitoring, m.clients = true, append(m.clients, c)
	m.active.Store(true)
	return c.ok()
}

func (c *Client) stopMonitoring() {
	if !c.monitoring {
		return
	}
	m := &c.worker.server.monitors
	m.mutex.Lock()
	defer m.mutex.Unlock()
	c.monitoring, m.clients = false, slices.DeleteFunc(m.clients, func(other *Client) bool { return other == c })
	m.active.Store(len(m.clients) > 0)
}

// showCall shows monitors the current command, unless they have seen it.
func (c *Client) showCall() {
	if c.call.shown {
		return
	}
	c.call.shown = true
	origin, _ := c.addresses()
	if c.onUnixSocket() {
		origin = "unix:" + c.conn.LocalAddr().String()
	}
	c.worker.server.monitors.show(c.db, origin, c.call.spec, resp.Arguments(c.call.raw))
}

// ShowNested shows monitors a command of the script that the client is running.
func (c *Client) ShowNested(db int, spec *command.Spec, args [][]byte) {
	if m := &c.worker.server.monitors; m.active.Load() {
		c.showCall()
		m.show(db, "lua", spec, args)
	}
}

func (m *monitors) show(db int, origin string, spec *command.Spec, args [][]byte) {
	if spec.Is(command.FlagAdmin) {
		return
	}
	const microsPerSecond = 1_000_000
	now := time.Now().UnixMicro()
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]", now/microsPerSecond, now%microsPerSecond, db, origin)
	for _, arg := range redact(spec, args) {
		line = appendQuoted(append(line, ' '), arg)
	}
	line = append(line, '\r', '\n')
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, c := range m.clients {
		c.Deliver(line)
	}
}

// appendQuoted writes text as printable ASCII that redis-cli would read back.
func appendQuoted(line, text []byte) []byte {
	line = append(line, '"')
	for _, char := range text {
		switch escape := strings.IndexByte("\\\"\n\r\t\a\b", char); {
		case escape >= 0:
			line = append(line, '\\', `\"nrtab`[escape])
		case char < ' ' || char > '~':
			line = fmt.Appendf(line, `\x%02x`, char)
		default:
			line = append(line, char)
		}
	}
	return append(line, '"')
}

// redact returns the arguments with any credentials replaced.
func redact(spec *command.Spec, args [][]byte) [][]byte {
	shown := slices.Clone(args)
	hide := func(first, count int) {
		for i := first; i < min(first+count, len(args)); i++ {
			shown[i] = []byte("(redacted)")
		}
	}
	hideAfter := func(first int, counts map[string]int) {
		for i := first; i < len(args); i++ {
			hide(i+1, counts[lower(args[i])])
		}
	}
	switch spec.ID {
	case command.Auth:
		hide(1, len(args))
	case command.ACLSetUser, command.ACLGetUser, command.ACLDelUser:
		hide(2, len(args))
	case command.Hello:
		hideAfter(2, map[string]int{"auth": 2})
	case command.Migrate:
		hideAfter(-spec.Arity, map[string]int{"auth": 1, "auth2": 2})
	case command.ConfigSet:
		for i := 2; i < len(args); i += 2 {
			if config.IsSecret(lower(args[i])) {
				hide(i+1, 1)
			}
		}
	default:
	}
	return shown
}
