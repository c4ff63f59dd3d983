package reactor

import (
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"warmfront/internal/net/sockio"
)

// mailbox carries functions from any goroutine to one loop, in order. gnet's
// task queue cannot: it reorders past 1,024 tasks, and a task that queues itself
// again starves the sockets. The bell is a pipe that the loop polls; it holds at
// most one byte, however many functions wait.
type mailbox struct {
	bellRead, bellWrite int

	mu     sync.Mutex
	queue  workList[func()]
	rung   bool
	closed bool
}

func (m *mailbox) open() error {
	var ends [2]int
	syscall.ForkLock.RLock() // a child must not inherit the pipe
	defer syscall.ForkLock.RUnlock()
	if err := unix.Pipe(ends[:]); err != nil {
		return os.NewSyscallError("pipe", err)
	}
	m.bellRead, m.bellWrite = ends[0], ends[1]
	unix.CloseOnExec(m.bellRead)
	unix.CloseOnExec(m.bellWrite)
	if err := unix.SetNonblock(m.bellRead, true); err != nil {
		m.closeBell()
		return os.NewSyscallError("fcntl", err)
	}
	return nil
}

// put queues task and reports whether the loop will run it.
func (m *mailbox) put(task func()) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return false
	}
	m.queue.add(task)
	if !m.rung {
		var signal [1]byte
		_, err := sockio.Write(m.bellWrite, signal[:])
		m.rung = err == nil
	}
	return true
}

// take moves the waiting functions to the end of into.
func (m *mailbox) take(into *workList[func()]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return
	}
	var signal [1]byte
	_, _ = sockio.Read(m.bellRead, signal[:]) // an empty pipe is as good
	m.rung = false
	m.queue.drain(into.add)
}

// close is a last take, after which functions are refused.
func (m *mailbox) close(into *workList[func()]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	m.closeBell()
	m.queue.drain(into.add)
}

func (m *mailbox) closeBell() {
	_ = unix.Close(m.bellRead)
	_ = unix.Close(m.bellWrite)
}
