package load

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// poller waits for readable connections. Its calls bypass the Go scheduler,
// whose thread wake-ups would be taken from the shards' core.
type poller struct {
	epoll  int
	events []unix.EpollEvent
}

func newPoller(fds []int) (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	p := &poller{epoll: epoll, events: make([]unix.EpollEvent, len(fds))}
	for index, fd := range fds {
		if err := unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(index)}); err != nil {
			p.close()
			return nil, os.NewSyscallError("epoll_ctl", err)
		}
	}
	return p, nil
}

func (p *poller) close() { _ = unix.Close(p.epoll) }

// wait appends the indexes of the readable connections.
func (p *poller) wait(timeout time.Duration, ready []int) ([]int, error) {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll),
		uintptr(unsafe.Pointer(&p.events[0])), uintptr(len(p.events)), uintptr(timeout.Milliseconds()), 0, 0)
	if errno == unix.EINTR {
		return ready, nil
	}
	if errno != 0 {
		return nil, os.NewSyscallError("epoll_wait", errno)
	}
	for _, event := range p.events[:n] {
		ready = append(ready, int(event.Fd))
	}
	return ready, nil
}
