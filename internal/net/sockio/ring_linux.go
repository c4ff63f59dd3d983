package sockio

import (
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The constants and structures of <linux/io_uring.h>, as far as they are used.
const (
	// setupSubmitAll came with Linux 5.18, so asking for it also rules out the kernels
	// that lack something else: socket operations, or both queues in one mapping.
	setupSubmitAll = 1 << 7
	enterGetEvents = 1 << 0

	offsetQueues      = 0
	offsetSubmissions = 0x10000000
)

type ringParams struct {
	submissionCount, completionCount, flags uint32
	_                                       [7]uint32
	submitted                               struct {
		head, tail uint32
		_          [4]uint32
		array      uint32
		_          [3]uint32
	}
	completed struct {
		head, tail uint32
		_          [3]uint32
		entries    uint32
		_          [4]uint32
	}
}

type submission struct {
	op      uint8
	_       [3]byte
	fd      int32
	_       uint64
	address uint64
	length  uint32
	flags   uint32
	tag     uint64
	_       [3]uint64
}

type completion struct {
	tag    uint64
	result int32 // a count, or a negated errno
	_      uint32
}

// queue is the two counters of a ring buffer that is shared with the kernel.
type queue struct{ head, tail *atomic.Uint32 }

// ring is an io_uring. Both its queues are empty between calls.
type ring struct {
	fd       int
	mappings [][]byte

	submitted, completed queue
	submissions          []submission
	completions          []completion
}

func openRing() (*ring, error) {
	p := ringParams{flags: setupSubmitAll}
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, MaxBatch, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil, os.NewSyscallError("io_uring_setup", errno)
	}
	r := &ring{fd: int(fd)}
	if err := r.mapQueues(&p); err != nil {
		r.close()
		return nil, os.NewSyscallError("mmap of an io_uring", err)
	}
	return r, nil
}

func (r *ring) mapQueues(p *ringParams) error {
	queues, err := r.mapShared(offsetQueues, max(
		p.submitted.array+p.submissionCount*uint32(unsafe.Sizeof(uint32(0))),
		p.completed.entries+p.completionCount*uint32(unsafe.Sizeof(completion{}))))
	if err != nil {
		return err
	}
	submissions, err := r.mapShared(offsetSubmissions, p.submissionCount*uint32(unsafe.Sizeof(submission{})))
	if err != nil {
		return err
	}
	counter := func(offset uint32) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Add(queues, offset)) }
	r.submitted = queue{counter(p.submitted.head), counter(p.submitted.tail)}
	r.completed = queue{counter(p.completed.head), counter(p.completed.tail)}
	r.submissions = unsafe.Slice((*submission)(submissions), p.submissionCount)
	r.completions = unsafe.Slice((*completion)(unsafe.Add(queues, p.completed.entries)), p.completionCount)
	order := unsafe.Slice((*uint32)(unsafe.Add(queues, p.submitted.array)), p.submissionCount)
	for i := range order {
		order[i] = uint32(i)
	}
	return nil
}

func (r *ring) mapShared(offset int64, size uint32) (unsafe.Pointer, error) {
	memory, err := unix.Mmap(r.fd, offset, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, err
	}
	r.mappings = append(r.mappings, memory)
	return unsafe.Pointer(unsafe.SliceData(memory)), nil
}

func (r *ring) close() {
	for _, memory := range r.mappings {
		_ = unix.Munmap(memory) // it came from Mmap
	}
	_ = unix.Close(r.fd)
}

// run makes the transfers and returns how many it made. That is all of them, unless
// the kernel is short of memory or a filter forbids the call.
//
// The kernel is given bare addresses. They hold because a batch's buffers are on the
// heap, which does not move: they escape where Batcher.run passes them to a func value.
func (r *ring) run(op uint8, batch []Transfer) int {
	batch = batch[:min(len(batch), len(r.submissions))]
	flags := uint32(unix.MSG_DONTWAIT)
	if op == opSend {
		flags |= unix.MSG_NOSIGNAL
	}
	first, mask := r.submitted.tail.Load(), uint32(len(r.submissions)-1)
	for i := range batch {
		t := &batch[i]
		r.submissions[(first+uint32(i))&mask] = submission{
			op: op, fd: int32(t.FD), flags: flags, tag: uint64(i),
			address: uint64(uintptr(unsafe.Pointer(unsafe.SliceData(t.Data)))), length: uint32(len(t.Data)),
		}
	}
	r.submitted.tail.Store(first + uint32(len(batch)))
	r.enter(len(batch), len(batch))
	taken := r.submitted.head.Load() - first
	r.submitted.tail.Store(first + taken) // takes back any others
	for left := int(taken) - r.reap(batch); left > 0; left -= r.reap(batch) {
		r.enter(0, left)
	}
	return int(taken)
}

// enter needs no result: the queues show how far the kernel got.
func (r *ring) enter(submit, await int) {
	_, _, _ = unix.RawSyscall6(unix.SYS_IO_URING_ENTER, uintptr(r.fd), uintptr(submit), uintptr(await), enterGetEvents, 0, 0)
}

// reap records the outcomes that have come, and returns their number.
func (r *ring) reap(batch []Transfer) int {
	head, tail, mask := r.completed.head.Load(), r.completed.tail.Load(), uint32(len(r.completions)-1)
	for at := head; at != tail; at++ {
		done := &r.completions[at&mask]
		t := &batch[done.tag]
		if t.N, t.Err = int(done.result), nil; t.N < 0 {
			t.N, t.Err = 0, unix.Errno(-done.result)
		}
	}
	r.completed.head.Store(tail)
	return int(tail - head)
}
