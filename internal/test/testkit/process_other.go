//go:build !linux

package testkit

import (
	"bytes"
	"os/exec"
	"strconv"
	"syscall"
)

func childAttributes() *syscall.SysProcAttr { return nil }

// frozen reports whether a process has stopped.
func frozen(pid int) bool {
	state, err := exec.Command("ps", "-o", "state=", "-p", strconv.Itoa(pid)).Output()
	return err == nil && bytes.Contains(state, []byte("T"))
}
