package sockio

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Read reads once from a non-blocking descriptor.
func Read(fd int, into []byte) (int, error) { return transfer(unix.Read, fd, into) }

// Write writes once to a non-blocking descriptor.
func Write(fd int, data []byte) (int, error) { return transfer(unix.Write, fd, data) }

func transfer(call func(int, []byte) (int, error), fd int, data []byte) (int, error) {
	for {
		if n, err := call(fd, data); !errors.Is(err, unix.EINTR) {
			return max(n, 0), err
		}
	}
}

// ring is Linux's alone: here none opens.
type ring struct{}

func openRing() (*ring, error) { return nil, errors.ErrUnsupported }

func (*ring) run(uint8, []Transfer) int { return 0 }

func (*ring) close() {}
