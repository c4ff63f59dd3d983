package testkit

import (
	"bytes"
	"errors"
	"net"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"testing"
	"time"
)

// shownLogBytes is how much of a process's output a failed test prints.
const shownLogBytes = 4096

// Program describes a child process.
type Program struct {
	Path string
	Args []string
	Env  []string // added to the test's own environment
	Dir  string   // working directory; a fresh temporary one if empty
	Port int      // if set, starting waits until this loopback port accepts connections
}

// Process is a running [Program]. It is killed when the test ends and, on
// Linux, when the test process dies. Changes to Program apply from the next Restart.
type Process struct {
	Program

	t      testing.TB
	output lockedBuffer
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start runs a program.
func Start(t testing.TB, program Program) *Process {
	t.Helper()
	if program.Dir == "" {
		program.Dir = t.TempDir()
	}
	p := &Process{Program: program, t: t}
	p.launch()
	t.Cleanup(func() {
		p.Kill()
		if log := p.Log(); t.Failed() && log != "" {
			t.Logf("end of the output of %s (port %d):\n%s", p.Path, p.Port, log[max(0, len(log)-shownLogBytes):])
		}
	})
	p.awaitPort()
	return p
}

func (p *Process) launch() {
	p.t.Helper()
	cmd := exec.Command(p.Path, p.Args...)
	cmd.Dir = p.Dir
	cmd.Env = append(os.Environ(), p.Env...)
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	cmd.SysProcAttr = childAttributes()
	cmd.WaitDelay = time.Second // a grandchild may keep the output open
	started, exited := make(chan error), make(chan struct{})
	go func() {
		// The kernel ties the child's life to the thread that forked it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		forking.Lock()
		err := cmd.Start()
		forking.Unlock()
		started <- err
		if err == nil {
			_ = cmd.Wait() // Wait reports the outcome through ProcessState
		}
	}()
	if err := <-started; err != nil {
		p.t.Fatalf("start %s: %v", p.Path, err)
	}
	p.cmd, p.exited = cmd, exited
}

func (p *Process) awaitPort() {
	p.t.Helper()
	if p.Port == 0 {
		return
	}
	Eventually(p.t, p.Path+" to listen on "+p.Addr(), func() bool {
		if p.Exited() {
			p.t.Fatalf("%s ended before it listened: %v", p.Path, p.cmd.ProcessState)
		}
		conn, err := net.DialTimeout("tcp", p.Addr(), Patience)
		return err == nil && conn.Close() == nil
	})
}

// Addr returns the host:port that the process listens on.
func (p *Process) Addr() string { return Loopback(p.Port) }

// PID returns the current process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log returns everything written to standard output and error, across restarts.
func (p *Process) Log() string { return p.output.String() }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal syscall.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Errorf("send %v to %s: %v", signal, p.Path, err)
	}
}

// Wait waits for the process to end and returns its exit code, or -1 if a signal ended it.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		p.t.Fatalf("%s is still running after %v", p.Path, Patience)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Kill ends the process at once, as a crash would, and waits for it.
func (p *Process) Kill() {
	p.t.Helper()
	p.Signal(syscall.SIGKILL)
	p.Wait()
}

// Stop asks the process to end with SIGTERM and returns its exit code.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Pause freezes the process. Its sockets stay open and silent.
func (p *Process) Pause() {
	p.t.Helper()
	p.Signal(syscall.SIGSTOP)
	Eventually(p.t, p.Path+" to pause", func() bool { return p.Exited() || frozen(p.PID()) })
}

// Resume undoes Pause.
func (p *Process) Resume() {
	p.t.Helper()
	p.Signal(syscall.SIGCONT)
}

// Restart kills the process if it still runs, and starts it again with the same port and directory.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	p.launch()
	p.awaitPort()
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
