package testkit

import (
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"testing"
)

// Ports come from below the range that Linux and macOS give to outgoing
// connections, so the kernel never takes one that is reserved here.
const (
	firstPort    = 12000
	portCount    = 20000
	portAttempts = 1000
)

// Port reserves a free loopback TCP port until the test ends.
//
// The reservation is a UDP socket on the same number. Other test processes
// honour it, it leaves TCP free for a server to bind and rebind, and it
// cannot outlive a crashed test.
func Port(t testing.TB) int {
	t.Helper()
	for range portAttempts {
		port := firstPort + rand.IntN(portCount)
		reservation, err := net.ListenPacket("udp", Loopback(port))
		if err != nil {
			continue
		}
		if !bindable(port) {
			_ = reservation.Close()
			continue
		}
		t.Cleanup(func() { _ = reservation.Close() })
		return port
	}
	t.Fatalf("no free loopback port in %d attempts", portAttempts)
	return 0
}

// Addr reserves a [Port] and returns it as host:port.
func Addr(t testing.TB) string {
	t.Helper()
	return Loopback(Port(t))
}

// Loopback returns the loopback address of a port.
func Loopback(port int) string {
	return "127.0.0.1:" + strconv.Itoa(port)
}

// bindable reports whether a TCP listener can take the port.
func bindable(port int) bool {
	// A child forked meanwhile would hold the probe open until its exec.
	forking.Lock()
	defer forking.Unlock()
	probe, err := net.Listen("tcp", Loopback(port))
	return err == nil && probe.Close() == nil
}

// forking is held while a [Process] is being launched.
var forking sync.Mutex
