package config

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strconv"
	"strings"
	"time"
)

// anyPort is `port auto` or `tls-port auto`: a free port that the system picks.
const anyPort = -1

const maxPort = 65535

// Network is where a server listens.
type Network struct {
	Bind            []string // as in Redis: "*" and "::*" are every address; a leading "-" makes one optional
	Port            int      // see Settings.PlainPort
	UnixSocket      string
	UnixSocketPerm  fs.FileMode
	UnixSocketGroup string
	Threads         int // 0 means GOMAXPROCS
	IOURing         bool
	IdleTimeout     time.Duration
	TCPKeepAlive    time.Duration
}

func (n *Network) directives() []directive {
	return []directive{
		declare("bind", everywhere, fixed, wordList(&n.Bind, "ADDRESS...", checkBind), "127.0.0.1",
			"Addresses to listen on. `*` is every IPv4 address and `::*` every IPv6 one; a leading `-` skips one that is unavailable."),
		declare("port", everywhere, fixed, port(&n.Port), "6379",
			"Plain TCP port. `auto` takes any free one. 0 turns plain TCP off if `tls-port` or `unixsocket` is set, and is `auto` otherwise."),
		declare("unixsocket", everywhere, fixed, text(&n.UnixSocket, "PATH"), "", "Unix socket to listen on."),
		declare("unixsocketperm", everywhere, fixed, permissions(&n.UnixSocketPerm), "0",
			"Permissions of the Unix socket; 0 leaves them to the umask."),
		declare("unixsocketgroup", everywhere, fixed, text(&n.UnixSocketGroup, "NAME"), "", "Group that owns the Unix socket; empty leaves it to the system."),
		declare("threads", everywhere, fixed, integer(&n.Threads, 0, 1024), "0", "Event loops; 0 means GOMAXPROCS."),
		declare("io-uring", everywhere, fixed, boolean(&n.IOURing), "yes",
			"Reads and writes many sockets in one system call, where the system allows: Linux 5.18 or later."),
		declare("timeout", everywhere, live, seconds(&n.IdleTimeout, 0), "0", "Closes a client that is idle this long; 0 never does."),
		declare("tcp-keepalive", everywhere, live, seconds(&n.TCPKeepAlive, 0), "300",
			"Silence after which new connections are probed; 0 turns probes off."),
	}
}

// PlainPort returns the port to bind for plain TCP, where 0 is any free one, and
// whether to listen at all. Redis's `port 0` turns plain TCP off, and Redis refuses
// to start if that leaves no listener. Here that case takes a free port.
func (s *Settings) PlainPort() (port int, enabled bool) {
	return max(s.Port, 0), s.Port != 0 || s.TLSPort == 0 && s.UnixSocket == ""
}

func port(field *int) value {
	parse := func(word string) (int, error) {
		if strings.EqualFold(word, "auto") {
			return anyPort, nil
		}
		n, err := parseInteger(word, 0, maxPort)
		return int(n), err
	}
	return scalar(field, "PORT", parse, func(n int) string {
		if n == anyPort {
			return "auto"
		}
		return decimal(n)
	})
}

func permissions(field *fs.FileMode) value {
	parse := func(word string) (fs.FileMode, error) {
		bits, err := strconv.ParseUint(word, 8, 9)
		if err != nil {
			return 0, errors.New("argument must be an octal mode between 0 and 777")
		}
		return fs.FileMode(bits), nil
	}
	return scalar(field, "OCTAL", parse, func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) })
}

func checkBind(address string) error {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return fmt.Errorf("%q has a port; give the host alone, and the port with `port`", address)
	}
	if address == "-" {
		return errors.New("an address must follow `-`, with no space between")
	}
	return nil
}

// checkAddress accepts HOST:PORT.
func checkAddress(address string) error {
	if strings.Contains(address, "@") && !strings.HasPrefix(address, "/") {
		return errLoginInAddress
	}
	_, portText, err := net.SplitHostPort(address)
	if err == nil {
		_, err = parseInteger(portText, 0, maxPort)
	}
	if err != nil {
		return fmt.Errorf("%q is not HOST:PORT (an IPv6 host goes in brackets)", address)
	}
	return nil
}

// errLoginInAddress is shown without the value, which may hold a password.
var errLoginInAddress = errors.New("an address is HOST:PORT, without a user or password; " +
	"give those as shard-password-for, sentinel-password or etcd-password, and their kin for users")
