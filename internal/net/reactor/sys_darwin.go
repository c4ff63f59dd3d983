package reactor

import (
	"errors"
	"time"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

type kernelEvent = unix.Kevent_t

func readinessOf(filter netpoll.IOEvent, flags netpoll.IOFlags) readiness {
	return readiness{
		readable: filter == unix.EVFILT_READ,
		writable: filter == unix.EVFILT_WRITE,
		hungUp:   filter == unix.EVFILT_READ && flags&unix.EV_EOF != 0,
		broken:   flags&unix.EV_ERROR != 0,
	}
}

// collect notes the events that come within millis and reports whether the wait
// ended early. Darwin's system calls always give up the processor.
func (e *eventSource) collect(l *Loop, millis int, _ bool) bool {
	timeout := unix.NsecToTimespec(int64(millis) * int64(time.Millisecond))
	n, err := unix.Kevent(e.fd, nil, e.batch[:], &timeout)
	if err != nil {
		return errors.Is(err, unix.EINTR)
	}
	for _, event := range e.batch[:n] {
		if event.Filter != unix.EVFILT_USER {
			l.note(int(event.Ident), readinessOf(event.Filter, event.Flags))
		}
	}
	return n > 0
}
