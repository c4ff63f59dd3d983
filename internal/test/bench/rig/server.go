package rig

import (
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"warmfront/internal/net/resp"
)

const (
	logName       = "log"
	logTailSize   = 2000
	startTimeout  = 5 * time.Minute // loading a snapshot counts
	startInterval = 5 * time.Millisecond
	callTimeout   = 2 * time.Minute
)

// Server is one running process.
type Server struct {
	Name string
	Addr string

	command   []string
	dir       string
	webAddr   string
	cores     *cores
	underTest bool

	process *os.Process
	exited  chan struct{}
}

// start returns once the server answers PING.
func (s *Server) start() error {
	path, err := findProgram(s.command[0])
	if err != nil {
		return err
	}
	log, err := os.OpenFile(filepath.Join(s.dir, logName), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(path, s.command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = s.dir, log, log
	// Settings in the environment could point Warmfront at servers that are not ours.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "WARMFRONT_") })
	if err := s.cores.start(cmd, s.underTest); err != nil {
		return fmt.Errorf("cannot start %s: %w", s.Name, err)
	}
	exited := make(chan struct{})
	s.process, s.exited = cmd.Process, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // its log says more than its status
	}()
	return s.awaitReady()
}

func (s *Server) awaitReady() error {
	for deadline := time.Now().Add(startTimeout); ; {
		_, err := s.Do("PING")
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return s.Explain(fmt.Errorf("not ready after %v: %w", startTimeout, err))
		}
		select {
		case <-s.exited:
			return s.Explain(err)
		case <-time.After(startInterval):
		}
	}
}

// Explain adds the server's name to an error, and its last words if it has exited.
func (s *Server) Explain(err error) error {
	const exitGrace = 100 * time.Millisecond
	select {
	case <-s.exited:
		log, _ := os.ReadFile(filepath.Join(s.dir, logName)) // no log, no last words
		return fmt.Errorf("%s exited: %w\n%s", s.Name, err, log[max(len(log)-logTailSize, 0):])
	case <-time.After(exitGrace):
		return fmt.Errorf("%s: %w", s.Name, err)
	}
}

func (s *Server) kill() {
	if s.process != nil {
		_ = s.process.Kill() // it may have exited already
		<-s.exited
	}
}

// Restart kills the server, starts it on the same data, and returns how long it
// took from then until it answered.
func (s *Server) Restart() (time.Duration, error) {
	s.kill()
	began := time.Now()
	err := s.start()
	return time.Since(began), err
}

// Freeze stops the process, or with false lets it go on. Its sockets stay open.
func (s *Server) Freeze(frozen bool) error {
	if frozen {
		return s.process.Signal(syscall.SIGSTOP)
	}
	return s.process.Signal(syscall.SIGCONT)
}

// Dial opens a connection with a deadline.
func (s *Server) Dial() (net.Conn, error) {
	conn, err := net.DialTimeout("tcp", s.Addr, callTimeout)
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(callTimeout)) // a dead connection fails its first use
	return conn, nil
}

// Do sends one command. An error reply is returned as an error.
func (s *Server) Do(words ...string) (resp.Value, error) {
	conn, err := s.Dial()
	if err != nil {
		return resp.Value{}, err
	}
	defer conn.Close()
	if _, err := conn.Write(resp.AppendStrings(nil, words...)); err != nil {
		return resp.Value{}, err
	}
	frame, err := resp.NewReader(conn).ReadFrame()
	if err != nil {
		return resp.Value{}, fmt.Errorf("%s: %w", words[0], err)
	}
	reply, err := resp.Decode(frame)
	if err == nil && reply.Kind == resp.KindError {
		err = fmt.Errorf("%s: %s", words[0], reply.Str)
	}
	return reply, err
}

// Info returns a numeric field of a section of INFO.
func (s *Server) Info(section, field string) (float64, error) {
	reply, err := s.Do("INFO", section)
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(string(reply.Str)) {
		if value, found := strings.CutPrefix(line, field+":"); found {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, fmt.Errorf("INFO %s has no %s", section, field)
}

// CPU is the user and system time that the process has used.
func (s *Server) CPU() (time.Duration, error) { return processCPU(s.process.Pid) }

// RSS returns the resident bytes now, and their peak since the start or ResetPeak.
func (s *Server) RSS() (now, peak float64, err error) { return processRSS(s.process.Pid) }

// ResetPeak forgets the peak of RSS.
func (s *Server) ResetPeak() error { return resetPeakRSS(s.process.Pid) }

// CanProfile reports whether the server is Warmfront with its profile endpoint on.
func (s *Server) CanProfile() bool { return s.webAddr != "" }

// Profile records a CPU profile for period, rounded up to seconds, into a file.
func (s *Server) Profile(period time.Duration, path string) error {
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: period + callTimeout}
	response, err := client.Get(fmt.Sprintf("http://%s/debug/pprof/profile?seconds=%.0f", s.webAddr, math.Ceil(period.Seconds())))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the profile endpoint answered %s: %.200q", response.Status, body)
	}
	return os.WriteFile(path, body, 0o644)
}
