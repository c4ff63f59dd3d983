// Package listen opens the sockets that the settings ask for: plain TCP and TLS
// on each bind address, and a Unix socket.
package listen

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"

	"warmfront/internal/config"
	"warmfront/internal/net/tlsconf"
)

// Set is the open listeners of one server.
type Set struct {
	// Listeners is never empty. Those for TLS accept a *tls.Conn whose handshake has not begun.
	Listeners []net.Listener
	// Port and TLSPort are the ports really bound, or 0.
	Port, TLSPort int
}

// Open binds every address or none. An error is one line that says what to change.
func Open(store *config.Store, log *slog.Logger) (*Set, error) {
	set := &Set{}
	if err := set.open(store, log); err != nil {
		set.Close()
		return nil, err
	}
	return set, nil
}

func (set *Set) open(store *config.Store, log *slog.Logger) (err error) {
	s := store.Current()
	if port, enabled := s.PlainPort(); enabled {
		if set.Port, err = set.bindAll(s.Bind, port, nil, log); err != nil {
			return err
		}
	}
	if s.TLSPort != 0 {
		secure, err := tlsconf.Server(store, log)
		if err != nil {
			return err
		}
		if set.TLSPort, err = set.bindAll(s.Bind, max(s.TLSPort, 0), secure, log); err != nil {
			return err
		}
	}
	if s.UnixSocket != "" {
		listener, err := listenUnix(s.UnixSocket, s.UnixSocketPerm, s.UnixSocketGroup)
		if err != nil {
			return err
		}
		set.Listeners = append(set.Listeners, listener)
	}
	if len(set.Listeners) == 0 {
		return errors.New("nothing to listen on: `bind` names no available address and `unixsocket` is not set")
	}
	return nil
}

// bindAll listens on one port of every host, and returns that port, or 0 if no host was available.
func (set *Set) bindAll(hosts []string, port int, secure *tls.Config, log *slog.Logger) (bound int, err error) {
	for _, entry := range hosts {
		host, optional := strings.CutPrefix(entry, "-")
		listener, err := listenTCP(tcpAddress(host, max(port, bound)))
		if err != nil && optional && !errors.Is(err, syscall.EADDRINUSE) {
			log.Debug("skipping an optional bind address", "error", err)
			continue
		}
		if err != nil {
			return 0, err
		}
		bound = listener.Addr().(*net.TCPAddr).Port
		if secure != nil {
			listener = tls.NewListener(listener, secure)
		}
		set.Listeners = append(set.Listeners, listener)
	}
	return bound, nil
}

// tcpAddress turns an entry of `bind` into the arguments of net.Listen.
func tcpAddress(host string, port int) (network, address string) {
	switch host = strings.Trim(host, "[]"); host {
	case "*":
		host = "0.0.0.0"
	case "::*":
		host = "::"
	}
	// Naming the family keeps each wildcard to its own, so that both can be bound.
	network = "tcp"
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is4() {
		network = "tcp4"
	} else if err == nil {
		network = "tcp6"
	}
	return network, net.JoinHostPort(host, strconv.Itoa(port))
}

func listenTCP(network, address string) (net.Listener, error) {
	withoutKeepAlive := net.ListenConfig{KeepAlive: -1} // tcp-keepalive is applied to each connection
	listener, err := withoutKeepAlive.Listen(context.Background(), network, address)
	if err != nil {
		return nil, Explain(address, err)
	}
	return listener, nil
}

// Explain turns the failure to listen on address into a line that says what to do.
func Explain(address string, err error) error {
	errno, _ := errors.AsType[syscall.Errno](err)
	switch errno {
	case syscall.EADDRINUSE:
		return fmt.Errorf("cannot listen on %s: %w; stop the program that uses it, or choose another port", address, errno)
	case syscall.EADDRNOTAVAIL, syscall.EAFNOSUPPORT:
		return fmt.Errorf("cannot listen on %s: %w; this machine has no such address", address, errno)
	case syscall.EACCES:
		return fmt.Errorf("cannot listen on %s: %w; ports below 1024 need privileges", address, errno)
	}
	return fmt.Errorf("cannot listen on %s: %w", address, err)
}

// Addr returns an address at which this machine reaches the server: plain TCP if
// that is on, else TLS, else the path of the Unix socket.
func (set *Set) Addr() string {
	address, ok := set.Listeners[0].Addr().(*net.TCPAddr)
	if !ok || !address.IP.IsUnspecified() {
		return set.Listeners[0].Addr().String()
	}
	loopback := "::1"
	if address.IP.To4() != nil {
		loopback = "127.0.0.1"
	}
	return net.JoinHostPort(loopback, strconv.Itoa(address.Port))
}

// Close stops listening and removes the Unix socket. Accepted connections stay open.
func (set *Set) Close() {
	for _, listener := range set.Listeners {
		listener.Close()
	}
}

// IsLocal reports whether a client's address is on loopback or a Unix socket,
// which is what protected mode admits.
func IsLocal(remote net.Addr) bool {
	if address, ok := remote.(*net.TCPAddr); ok {
		return address.IP.IsLoopback()
	}
	_, unix := remote.(*net.UnixAddr)
	return unix
}
