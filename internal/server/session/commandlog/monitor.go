package commandlog

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
)

// Listener is where a monitor's lines go.
type Listener interface {
	// Deliver is handed a borrowed line, on any goroutine.
	Deliver(line []byte)
}

// Monitors is the clients that have sent MONITOR.
type Monitors struct {
	active atomic.Bool

	mutex     sync.Mutex
	listeners []Listener
}

// Active reports whether there is any monitor.
func (m *Monitors) Active() bool { return m.active.Load() }

// Add starts showing commands to a listener.
func (m *Monitors) Add(listener Listener) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.listeners = append(m.listeners, listener)
	m.active.Store(true)
}

// Remove undoes Add.
func (m *Monitors) Remove(listener Listener) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.listeners = slices.DeleteFunc(m.listeners, func(other Listener) bool { return other == listener })
	m.active.Store(len(m.listeners) > 0)
}

// Show sends every monitor a command, unless it is an administrative one.
func (m *Monitors) Show(db int, origin string, spec *command.Spec, args [][]byte) {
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
	for _, listener := range m.listeners {
		listener.Deliver(line)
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
