package listen

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"warmfront/internal/config"
)

// CheckFree reports the first of the server's TCP ports, `http` included if it was
// given, that is in use. It never listens, so a client that is waiting for the
// server cannot connect too early. Other faults are left for Open to explain.
func CheckFree(s *config.Settings) error {
	for _, port := range []int{s.Port, s.TLSPort} {
		for _, entry := range s.Bind {
			if network, address := tcpAddress(strings.TrimPrefix(entry, "-"), port); port > 0 && inUse(network, address) {
				return Explain(address, syscall.EADDRINUSE)
			}
		}
	}
	if s.HTTP != "" && s.Given("http") && InUse(s.HTTP) {
		return Explain(s.HTTP, syscall.EADDRINUSE)
	}
	return nil
}

// InUse reports whether another socket listens on HOST:PORT.
func InUse(address string) bool { return inUse("tcp", address) }

// inUse binds the socket that net.Listen prepares, and stops it short of listening.
func inUse(network, address string) bool {
	var bindErr error
	probe := net.ListenConfig{Control: func(family, resolved string, socket syscall.RawConn) error {
		err := socket.Control(func(fd uintptr) { bindErr = bind(int(fd), family, resolved) })
		return errors.Join(err, errors.ErrUnsupported)
	}}
	_, _ = probe.Listen(context.Background(), network, address) // Control always makes it fail
	return errors.Is(bindErr, syscall.EADDRINUSE)
}

func bind(fd int, family, address string) error {
	if strings.HasPrefix(address, ":") {
		address = "0.0.0.0" + address
	}
	target, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	if family == "tcp4" {
		return syscall.Bind(fd, &syscall.SockaddrInet4{Port: int(target.Port()), Addr: target.Addr().As4()})
	}
	socketAddress := &syscall.SockaddrInet6{Port: int(target.Port())}
	if !target.Addr().IsUnspecified() {
		socketAddress.Addr = target.Addr().As16()
	}
	return syscall.Bind(fd, socketAddress)
}
