package main

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strconv"

	"warmfront/internal/config"
)

// writeBanner tells a person where to connect.
func writeBanner(out io.Writer, s *config.Settings, address string) {
	target := "-s " + address
	if host, port, err := net.SplitHostPort(address); err == nil {
		target = "-p " + port
		if host != "127.0.0.1" {
			target = "-h " + host + " " + target
		}
		if _, plain := s.PlainPort(); !plain {
			target += " --tls"
		}
	}
	fmt.Fprintf(out, "Warmfront is listening on %s\n  Connect:   redis-cli %s\n", address, target)
	if s.HTTP != "" {
		fmt.Fprintf(out, "  Dashboard: http://%s/\n", s.HTTP)
	}
}

// writePIDFile writes the pidfile, if there is one, and returns the function that
// removes it. As in Redis, failing to write it does not stop the server.
func writePIDFile(path string, log *slog.Logger) (remove func()) {
	if path == "" {
		return func() {}
	}
	if err := os.WriteFile(path, []byte(strconv.Itoa(os.Getpid())+"\n"), 0o644); err != nil {
		log.Warn("cannot write the pidfile", "error", err)
		return func() {}
	}
	return func() {
		if err := os.Remove(path); err != nil {
			log.Warn("cannot remove the pidfile", "error", err)
		}
	}
}

// notifySystemd reports a change of state, if systemd started this process with Type=notify.
func notifySystemd(state string, log *slog.Logger) {
	path := os.Getenv("NOTIFY_SOCKET")
	if path == "" {
		return
	}
	conn, err := net.Dial("unixgram", path)
	if err == nil {
		defer conn.Close()
		_, err = io.WriteString(conn, state)
	}
	if err != nil {
		log.Warn("cannot notify systemd", "error", err)
	}
}
