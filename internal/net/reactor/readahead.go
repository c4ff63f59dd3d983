package reactor

import "warmfront/internal/net/sockio"

// slotSize is what a socket may give in a batch; it is read for the rest alone. The odd
// number of cache lines keeps the slots' first bytes from competing for one cache set.
const slotSize = 16<<10 + 9*64

// readAhead reads several ready sockets together, before any of their handlers runs.
type readAhead struct {
	sockets [sockio.MaxBatch]*socket
	reads   [sockio.MaxBatch]sockio.Transfer
	slots   *[sockio.MaxBatch][slotSize]byte
}

// fill leaves the input of each connection in its field ahead. All of them must be
// revisited before the next call, which uses the same space.
func (r *readAhead) fill(io *sockio.Batcher, conns []*Conn) {
	sockets := r.sockets[:0]
	for _, c := range conns {
		if s, ok := c.transport.(*socket); ok && c.state == stateOpen && !c.sawEOF && s.shouldRead() {
			sockets = append(sockets, s)
		}
	}
	defer clear(sockets)
	if len(sockets) < 2 {
		return
	}
	reads := r.reads[:len(sockets)]
	for i, s := range sockets {
		reads[i] = sockio.Transfer{FD: s.attachment.FD, Data: r.slots[i][:]}
	}
	io.Read(reads)
	for i, s := range sockets {
		// The end of input needs no record, as the next read finds it again.
		if t := &reads[i]; s.noteRead(t.N, slotSize, t.Err) && t.N > 0 {
			s.conn.ahead = t.Data[:t.N]
		}
	}
}
