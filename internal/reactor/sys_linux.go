package reactor

import (
	"unsafe"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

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
