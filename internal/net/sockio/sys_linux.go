package sockio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Read reads once from a non-blocking descriptor.
func Read(fd int, into []byte) (int, error) { return transfer(unix.SYS_READ, fd, into) }

// Write writes once to a non-blocking descriptor.
func Write(fd int, data []byte) (int, error) { return transfer(unix.SYS_WRITE, fd, data) }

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
