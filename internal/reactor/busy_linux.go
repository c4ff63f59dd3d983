package reactor

import (
	"reflect"
	"runtime"
	"time"
	"unsafe"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

const (
	eventsPerTurn = 256
	// idleMillis without an event ends a busy spell.
	idleMillis = 1
	// yieldInterval is how long other goroutines may wait for a busy loop.
	yieldInterval = int64(500 * time.Microsecond)
	// contendedYield is a yield so long that others must have had real work.
	contendedYield = int64(50 * time.Microsecond)
	// turnsBeforeHolding is the run of undisturbed turns that earns holding.
	turnsBeforeHolding = 256
)

// busyPoller collects the events of gnet's epoll set for as long as they keep
// coming, and hands back to gnet after an idle millisecond.
//
// A turn through gnet's Polling costs three system calls more than its one wait
// (the trigger, the wait that delivers it, a wait that finds nothing), an
// allocation and a pass through the scheduler. A turn here costs the wait alone.
//
// A wait that the Go runtime knows about has a further price: its monitor
// thread takes the processor away and wakes another thread to look for work,
// thousands of times a second. So a loop that is steadily busy holds its
// processor while it waits. That is only fair while nobody else needs it. The
// loop therefore yields at intervals, and goes back to ordinary waits when a
// yield takes long, when a wait runs out (what it waits for may be a goroutine
// it is keeping from running), and while it has streams.
type busyPoller struct {
	epoll     int // negative if unknown
	events    [eventsPerTurn]unix.EpollEvent
	calmTurns int
	lastYield int64
}

// attach finds the poller's descriptor, which gnet does not export. Should a
// later gnet keep it elsewhere, the loop works without the shortcut and a test fails.
func (b *busyPoller) attach(poller *netpoll.Poller) {
	b.epoll = -1
	if field := reflect.ValueOf(poller).Elem().FieldByName("fd"); field.CanInt() {
		b.epoll = int(field.Int())
	}
}

// serve runs turns until the loop is idle or stopping.
func (b *busyPoller) serve(l *Loop) {
	for b.epoll >= 0 && !l.stopping {
		b.share(l)
		timeout := idleMillis
		if l.hasWork() {
			timeout = 0
		}
		n, errno := b.wait(timeout)
		if errno == unix.EINTR {
			continue
		}
		if errno != 0 || (n == 0 && timeout > 0) {
			b.calmTurns = 0
			return
		}
		for _, event := range b.events[:n] {
			l.dispatch(int(event.Fd), readinessOf(event.Events, 0))
		}
		l.endTurn()
	}
}

// share lets other goroutines run when it is their turn.
func (b *busyPoller) share(l *Loop) {
	if len(l.streams) > 0 {
		b.calmTurns = 0
		runtime.Gosched()
		return
	}
	b.calmTurns = min(b.calmTurns+1, turnsBeforeHolding)
	if before := Now(); before-b.lastYield >= yieldInterval {
		runtime.Gosched()
		if b.lastYield = Now(); b.lastYield-before >= contendedYield {
			b.calmTurns = 0
		}
	}
}

func (b *busyPoller) wait(millis int) (int, unix.Errno) {
	var n uintptr
	var errno unix.Errno
	if b.calmTurns == turnsBeforeHolding {
		n, _, errno = unix.RawSyscall6(unix.SYS_EPOLL_PWAIT,
			uintptr(b.epoll), uintptr(unsafe.Pointer(&b.events[0])), eventsPerTurn, uintptr(millis), 0, 0)
	} else {
		n, _, errno = unix.Syscall6(unix.SYS_EPOLL_PWAIT,
			uintptr(b.epoll), uintptr(unsafe.Pointer(&b.events[0])), eventsPerTurn, uintptr(millis), 0, 0)
	}
	return int(n), errno
}
