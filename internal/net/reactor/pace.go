package reactor

import (
	"runtime"
	"time"
)

const (
	// yieldInterval is how long other goroutines may wait for a busy loop, when the
	// spare processor is taken too. A yield wakes a thread, so it must not be frequent.
	yieldInterval = int64(4 * time.Millisecond)
	// contendedYield is a yield so long that others must have had real work.
	contendedYield = int64(200 * time.Microsecond)
	// turnsBeforeHolding is the run of undisturbed turns that earns holding.
	turnsBeforeHolding = 256
)

// pacer decides how a busy loop shares its processor (a P of the Go scheduler).
//
// A wait that the runtime knows about is dear: its monitor thread takes the
// processor away and wakes another thread to look for work, thousands of times
// a second. So a loop that is steadily busy holds its processor while it waits.
// That is only fair while nobody else needs it. The loop therefore yields at
// intervals, and goes back to ordinary waits when a yield takes long, when a
// wait runs out (what it waits for may be a goroutine that it keeps from
// running), and while goroutines carry some of its connections.
type pacer struct {
	calmTurns int
	lastYield int64
}

// beforeWait yields if that is due, and reports whether to hold the processor.
func (p *pacer) beforeWait(hasStreams bool) (hold bool) {
	if hasStreams {
		p.calmTurns = 0
		runtime.Gosched()
		return false
	}
	p.calmTurns = min(p.calmTurns+1, turnsBeforeHolding)
	if before := Now(); before-p.lastYield >= yieldInterval {
		runtime.Gosched()
		if p.lastYield = Now(); p.lastYield-before >= contendedYield {
			p.calmTurns = 0
		}
	}
	return p.calmTurns == turnsBeforeHolding
}

// ranDry records a wait that brought no event.
func (p *pacer) ranDry() { p.calmTurns = 0 }
