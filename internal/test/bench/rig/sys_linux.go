package rig

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// cores divides the cores that this process may use: the last one is for the
// process under test, the others are for the load generator and the shards.
type cores struct{ all, subject, others unix.CPUSet }

func (c *cores) divide() error {
	if err := unix.SchedGetaffinity(0, &c.all); err != nil {
		return os.NewSyscallError("sched_getaffinity", err)
	}
	if c.all.Count() < 2 {
		return ErrUnsupported
	}
	last := -1
	for seen := 0; seen < c.all.Count(); {
		if last++; c.all.IsSet(last) {
			seen++
		}
	}
	c.subject.Set(last)
	c.others = c.all
	c.others.Clear(last)
	return pinSelf(&c.others)
}

func (c *cores) restore() {
	if c.all.Count() > 0 {
		_ = pinSelf(&c.all) // staying pinned only slows what follows
	}
}

// pinSelf pins every thread. The second pass finds those born during the first.
func pinSelf(set *unix.CPUSet) error {
	for range 2 {
		threads, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, thread := range threads {
			id, err := strconv.Atoi(thread.Name())
			if err == nil {
				err = unix.SchedSetaffinity(id, set)
			}
			if err != nil && !errors.Is(err, unix.ESRCH) {
				return fmt.Errorf("cannot pin the benchmark to its cores: %w", err)
			}
		}
	}
	return nil
}

// start runs cmd pinned from its first instruction, so that a Go program sizes
// itself for the core it gets: a child inherits the mask of the thread that forks it.
func (c *cores) start(cmd *exec.Cmd, underTest bool) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if underTest {
		if err := unix.SchedSetaffinity(0, &c.subject); err != nil {
			return os.NewSyscallError("sched_setaffinity", err)
		}
		defer func() { _ = unix.SchedSetaffinity(0, &c.others) }() // this mask was accepted before
	}
	return cmd.Start()
}

// processCPU reads the process's CPU clock, which unlike /proc has nanoseconds.
func processCPU(pid int) (time.Duration, error) {
	const schedulerClock = 2 // the kind of clock, in the three low bits of its id
	var used unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &used)
	return time.Duration(used.Nano()), os.NewSyscallError("clock_gettime", err)
}

func processRSS(pid int) (now, peak float64, err error) {
	path := fmt.Sprintf("/proc/%d/status", pid)
	var kibibytes [2]float64
	for i, name := range []string{"VmRSS", "VmHWM"} {
		if _, err := fmt.Sscan(procField(path, name), &kibibytes[i]); err != nil {
			return 0, 0, fmt.Errorf("cannot read %s in %s: %w", name, path, err)
		}
	}
	return kibibytes[0] * 1024, kibibytes[1] * 1024, nil
}

func resetPeakRSS(pid int) error {
	const resetPeak = "5"
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte(resetPeak), 0)
}

func describeMachine() string {
	var system unix.Utsname
	_ = unix.Uname(&system) // fails only on a bad pointer
	return fmt.Sprintf("%s, %d cores, Linux %s",
		procField("/proc/cpuinfo", "model name"), runtime.NumCPU(), unix.ByteSliceToString(system.Release[:]))
}

// procField returns the first value of a "name: value" file, or "" if there is none.
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
