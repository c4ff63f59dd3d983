package reactor

import (
	"time"

	"warmfront/internal/net/sockio"
)

const (
	outboxSize = 128 << 10
	// maxOutboxWrite is the size at which copying a write costs as much as a system call.
	maxOutboxWrite = 32 << 10
	// maxOutboxWrites is less than a full batch, so that peers can begin on the first
	// writes of a busy turn while the loop makes the others.
	maxOutboxWrites = sockio.MaxBatch / 2
	// maxOutboxAge is how long writes may wait for company before another handler runs.
	maxOutboxAge = int64(200 * time.Microsecond)
)

// outbox gathers the small writes of a turn, to make them together. They reach the
// kernel in the order in which they were made, whatever their connections.
type outbox struct {
	data    []byte
	count   int
	since   int64 // when the first was made
	sockets [maxOutboxWrites]*socket
	writes  [maxOutboxWrites]sockio.Transfer
}

// takes reports whether add may be called. A socket has one write in a batch, since
// the kernel may take only a part of it.
func (o *outbox) takes(s *socket, data []byte) bool {
	return !s.inOutbox && len(data) <= min(maxOutboxWrite, outboxSize-len(o.data))
}

func (o *outbox) add(s *socket, data []byte) {
	l := s.conn.loop
	if o.count == 0 {
		o.since = l.now
	}
	start := len(o.data)
	o.data, s.inOutbox = append(o.data, data...), true
	o.sockets[o.count], o.writes[o.count] = s, sockio.Transfer{FD: s.attachment.FD, Data: o.data[start:]}
	if o.count++; o.count == maxOutboxWrites {
		l.sendOutbox()
	}
}

func (o *outbox) overdue(now int64) bool { return o.count > 0 && now-o.since > maxOutboxAge }

// sendOutbox empties the outbox. It calls no handler.
func (l *Loop) sendOutbox() {
	o := &l.outbox
	if o.count == 0 {
		return
	}
	l.io.Write(o.writes[:o.count])
	for i, s := range o.sockets[:o.count] {
		t := &o.writes[i]
		s.inOutbox, o.sockets[i] = false, nil
		s.noteWrite(t.Err)
		s.keep(t.Data[t.N:])
	}
	o.data, o.count = o.data[:0], 0
}
