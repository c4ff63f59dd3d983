package reactor

import (
	"runtime"
	"sync"
)

// A loop keeps a processor of the Go scheduler (a P) even while it waits for events. If
// the loops had them all, nobody would watch the runtime's own poller and timers but its
// monitor thread, every 10 to 20 ms, and a new connection would wait that long to be
// accepted. So the process always has one processor more than it has loops.
var processors struct {
	sync.Mutex
	loops int // of all reactors
}

var cores = sync.OnceValue(func() int { return runtime.GOMAXPROCS(0) })

// Cores returns GOMAXPROCS as it was before any reactor raised it.
func Cores() int { return cores() }

// countLoops notes loops that start or, with a negative number, have ended.
func countLoops(change int) {
	processors.Lock()
	defer processors.Unlock()
	processors.loops += change
	runtime.GOMAXPROCS(max(Cores(), processors.loops+1))
}
