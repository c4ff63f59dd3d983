// Package sockio reads and writes sockets without blocking, one at a time or many
// in one system call.
//
// A system call costs more than its own work: on the way back the caller finds its
// caches cold, most of all in virtual machines and with page-table isolation. A
// Batcher pays that once for all the sockets that are ready. It uses io_uring only as
// a list of calls. Each is told not to wait, so all have ended when the batch returns,
// and the kernel keeps no buffer or descriptor.
//
// A Batcher belongs to one goroutine at a time.
package sockio

// MaxBatch is the most transfers in one batch.
const MaxBatch = 32

// Transfer is one read or write on a non-blocking socket, and its outcome.
type Transfer struct {
	FD   int
	Data []byte // not empty
	N    int
	Err  error // a syscall.Errno; EAGAIN if the socket was not ready
}

// Batcher makes batches of transfers. The zero value makes a system call for each.
type Batcher struct{ ring *ring }

// UseRing makes later batches take one system call, or says why this system cannot.
func (b *Batcher) UseRing() (err error) {
	if b.ring == nil {
		b.ring, err = openRing()
	}
	return err
}

// Close undoes UseRing.
func (b *Batcher) Close() {
	if b.ring != nil {
		b.ring.close()
		b.ring = nil
	}
}

// Read fills each transfer's Data as far as its socket has input.
func (b *Batcher) Read(batch []Transfer) { b.run(batch, opReceive, Read) }

// Write sends, in order, as much of each transfer's Data as its socket takes.
func (b *Batcher) Write(batch []Transfer) { b.run(batch, opSend, Write) }

// The numbers of io_uring's operations.
const opSend, opReceive = 26, 27

func (b *Batcher) run(batch []Transfer, op uint8, single func(int, []byte) (int, error)) {
	if b.ring != nil && len(batch) > 1 {
		batch = batch[b.ring.run(op, batch):]
	}
	for i := range batch {
		t := &batch[i]
		t.N, t.Err = single(t.FD, t.Data)
	}
}
