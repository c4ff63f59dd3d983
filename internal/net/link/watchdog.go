package link

import (
	"fmt"
	"time"

	"warmfront/internal/net/reactor"
)

const (
	// checksPerTimeout is how often in one shard-timeout a busy link is looked at.
	checksPerTimeout = 4
	// minTraffic is what a huge command or reply must move in one shard-timeout
	// to count as being under way rather than as dripping.
	minTraffic = 256 << 10
	// hugeCommand is the size that earns a command one more shard-timeout, since a
	// shard is silent while it stores it.
	hugeCommand = 64 << 20
)

// watchdog fails a link whose shard has stopped making progress. Progress, not
// the age of a command, is the measure: a long queue to a slow shard is honest,
// and so is a value of hundreds of megabytes.
type watchdog struct {
	timer *reactor.Timer
	armed bool

	// The last progress, and the wire's counters then.
	since            int64
	replies, traffic int64

	// Silence may last extra timeouts more, until the wire has had extraUntil replies.
	extra, extraUntil int64
}

// expectHuge allows for the command that was queued last.
func (d *watchdog) expectHuge(l *Link, size int) {
	var replies int64
	if l.wire != nil {
		replies = l.wire.replies
	}
	if replies >= d.extraUntil {
		d.extra = 0
	}
	d.extra, d.extraUntil = max(d.extra, int64(size/hugeCommand)), replies+int64(l.waiting.len())
}

func (d *watchdog) arm(l *Link) {
	if d.armed || l.options.Patient || l.written == 0 {
		return
	}
	timeout := l.endpoint.fleet.config.Current().ShardTimeout
	if timeout == 0 {
		return
	}
	d.armed = true
	d.noteProgress(l)
	d.schedule(l, timeout)
}

func (d *watchdog) schedule(l *Link, timeout time.Duration) {
	if d.timer == nil {
		d.timer = l.loop.AfterFunc(timeout/checksPerTimeout, func() { d.check(l) })
	} else {
		d.timer.Reset(timeout / checksPerTimeout)
	}
}

func (d *watchdog) stop() {
	d.extraUntil = 0
	if d.armed {
		d.armed = false
		d.timer.Stop()
	}
}

func (d *watchdog) noteProgress(l *Link) {
	d.since, d.replies, d.traffic = l.loop.Time(), l.wire.replies, l.wire.traffic()
}

func (d *watchdog) check(l *Link) {
	timeout := l.endpoint.fleet.config.Current().ShardTimeout
	if l.written == 0 || timeout == 0 {
		d.armed = false
		return
	}
	if l.wire.replies != d.replies || l.wire.traffic()-d.traffic >= minTraffic {
		d.noteProgress(l)
	}
	silence := time.Duration(l.loop.Time() - max(d.since, l.waiting.first().queued))
	if l.wire.replies < d.extraUntil {
		silence /= time.Duration(1 + d.extra)
	}
	if silence >= timeout {
		l.wire.condemn(fmt.Errorf("no reply within shard-timeout (%v)", timeout))
		return
	}
	d.schedule(l, timeout)
}
