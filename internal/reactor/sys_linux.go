package reactor

import (
	"unsafe"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

type kernelEvent = unix.EpollEvent

func readinessOf(event netpoll.IOEvent, _ netpoll.IOFlags) readiness {
	return readiness{
		readable: event&unix.EPOLLIN != 0,
		writable: event&(unix.EPOLLOUT|unix.EPOLLHUP) != 0,
		hungUp:   event&(unix.EPOLLRDHUP|unix.EPOLLHUP) != 0,
		broken:   event&unix.EPOLLERR != 0,
	}
}

func readSocket(fd int, into []byte) (int, error) { return transfer(unix.SYS_READ, fd, into) }

func writeSocket(fd int, data []byte) (int, error) { return transfer(unix.SYS_WRITE, fd, data) }

// transfer makes a call that cannot block without telling the Go scheduler,
// which would otherwise wake threads to take over from a slow one.
func transfer(call uintptr, fd int, data []byte) (int, error) {
	for {
		n, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
		if errno == 0 {
			return int(n), nil
		}
		if errno != unix.EINTR {
			return 0, errno
		}
	}
}

// collect notes the events that come within millis and reports whether the wait
// ended early. With hold set, the goroutine keeps its processor meanwhile.
func (e *eventSource) collect(l *Loop, millis int, hold bool) bool {
	var n uintptr
	var errno unix.Errno
	if hold {
		n, _, errno = unix.RawSyscall6(unix.SYS_EPOLL_PWAIT,
			uintptr(e.fd), uintptr(unsafe.Pointer(&e.batch[0])), eventsPerTurn, uintptr(millis), 0, 0)
	} else {
		n, _, errno = unix.Syscall6(unix.SYS_EPOLL_PWAIT,
			uintptr(e.fd), uintptr(unsafe.Pointer(&e.batch[0])), eventsPerTurn, uintptr(millis), 0, 0)
	}
	if errno != 0 {
		return errno == unix.EINTR
	}
	for _, event := range e.batch[:n] {
		l.note(int(event.Fd), readinessOf(event.Events, 0))
	}
	return n > 0
}
