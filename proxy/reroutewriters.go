package proxy

import "time"

// maxLateWrite is how long the request of a client that has gone is waited for. One
// that a panic has cut short would otherwise hold up every move.
const maxLateWrite = time.Minute

// lateWrites is the requests under way that may write in several steps or on a
// borrowed link, and when each began. If its client leaves, such a request goes on,
// and neither the list of clients nor the shared links show that to a drain.
type lateWrites map[*request]int64

// holdLateWrite is hold for such a request.
func (r *request) holdLateWrite() {
	r.hold()
	l := r.client.loop
	l.drain.lateWrites[r] = l.worker.Loop().Time()
}

// leftBehind reports whether a client that has gone has a request under way that had
// begun by some time.
func (w lateWrites) leftBehind(by, now int64) bool {
	for r, began := range w {
		if began <= by && r.client.Closed() && time.Duration(now-began) <= maxLateWrite {
			return true
		}
	}
	return false
}
