package load

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// poller waits for readable connections.
type poller struct{ fds []unix.PollFd }

func newPoller(fds []int) (*poller, error) {
	p := &poller{}
	for _, fd := range fds {
		p.fds = append(p.fds, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	return p, nil
}

func (p *poller) close() { p.fds = nil }

// wait appends the indexes of the readable connections.
func (p *poller) wait(timeout time.Duration, ready []int) ([]int, error) {
	if _, err := unix.Poll(p.fds, int(timeout.Milliseconds())); errors.Is(err, unix.EINTR) {
		return ready, nil
	} else if err != nil {
		return nil, err
	}
	for index, fd := range p.fds {
		if fd.Revents != 0 {
			ready = append(ready, index)
		}
	}
	return ready, nil
}
