package link

import (
	"fmt"
	"time"

	"warmfront/internal/reactor"
)

const (
	// checksPerTimeout is how often in one shard-timeout a busy link is looked at.
	checksPerTimeout = 4
	// minTraffic is what a huge command or reply must move in one shard-timeout
	// to count as being under way rather than as dripping.
	minTraffic = 256 << 10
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
	if time.Duration(l.loop.Time()-max(d.since, l.waiting.first().queued)) >= timeout {
		l.wire.condemn(fmt.Errorf("no reply within shard-timeout (%v)", timeout))
		return
	}
	d.schedule(l, timeout)
}
