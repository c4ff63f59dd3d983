package reactor

import (
	"errors"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

func readinessOf(filter netpoll.IOEvent, flags netpoll.IOFlags) readiness {
	return readiness{
		readable: filter == unix.EVFILT_READ,
		writable: filter == unix.EVFILT_WRITE,
		hungUp:   filter == unix.EVFILT_READ && flags&unix.EV_EOF != 0,
		broken:   flags&unix.EV_ERROR != 0,
	}
}

func readSocket(fd int, into []byte) (int, error) { return transfer(unix.Read, fd, into) }

func writeSocket(fd int, data []byte) (int, error) { return transfer(unix.Write, fd, data) }

func transfer(call func(int, []byte) (int, error), fd int, data []byte) (int, error) {
	for {
		if n, err := call(fd, data); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// busyPoller is a shortcut that only Linux has. Here every turn goes through
// gnet's poller.
type busyPoller struct{}

func (busyPoller) attach(*netpoll.Poller) {}

func (busyPoller) serve(*Loop) {}
