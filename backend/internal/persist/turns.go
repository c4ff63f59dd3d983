package persist

import "time"

// snapshotTurn is how long a snapshot works before it leaves as long to the clients.
const snapshotTurn = time.Millisecond

// turnTaker paces a snapshot. Letting go of the lock between slices is not enough: the
// snapshot takes it again before a waiting loop has woken, and may be using that loop's core.
type turnTaker struct {
	began    time.Time // the present turn
	executed uint64    // the engine's count of commands at the end of the last
}

// rest returns how long to pause after a slice. An idle node's snapshot never pauses.
func (t *turnTaker) rest(now time.Time, executed uint64) (pause time.Duration) {
	if now.Sub(t.began) < snapshotTurn {
		return 0
	}
	if executed != t.executed {
		pause = snapshotTurn
	}
	t.began, t.executed = now.Add(pause), executed
	return pause
}
