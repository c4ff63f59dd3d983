package proxy

import (
	"maps"
	"time"
)

const (
	lateWriterSweep = time.Second
	// maxLateWrite is how long the request of a client that has gone is waited for. One
	// that a panic has cut short would otherwise hold up every move.
	maxLateWrite = time.Minute
)

// lateWriters is the clients with a request that may write in several steps or on a
// borrowed link, and when each began. If such a client leaves, its request goes on,
// and neither the list of clients nor the shared links show that to a drain.
type lateWriters map[*client]int64

// holdLateWrite is hold for such a request.
func (r *request) holdLateWrite() {
	r.hold()
	l := r.client.loop
	if l.drain.lateWriters == nil {
		l.drain.lateWriters = lateWriters{}
		l.worker.Loop().AfterFunc(lateWriterSweep, l.sweepLateWriters)
	}
	l.drain.lateWriters[r.client] = l.worker.Loop().Time()
}

func (l *loop) sweepLateWriters() {
	now := l.worker.Loop().Time()
	maps.DeleteFunc(l.drain.lateWriters, func(c *client, began int64) bool {
		return c.Answered() || c.Closed() && time.Duration(now-began) > maxLateWrite
	})
	if len(l.drain.lateWriters) == 0 {
		l.drain.lateWriters = nil
	} else {
		l.worker.Loop().AfterFunc(lateWriterSweep, l.sweepLateWriters)
	}
}

// leftBehind reports whether a client that has gone has a request under way that had
// begun by some time.
func (w lateWriters) leftBehind(by int64) bool {
	for c, began := range w {
		if began <= by && c.Closed() && !c.Answered() {
			return true
		}
	}
	return false
}
