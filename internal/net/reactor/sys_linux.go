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
