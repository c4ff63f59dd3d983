package rig

import (
	"os/exec"
	"runtime"
	"time"
)

// cores refuses every request: Darwin cannot pin a process to a core.
type cores struct{}

func (*cores) divide() error               { return ErrUnsupported }
func (*cores) restore()                    {}
func (*cores) start(*exec.Cmd, bool) error { return ErrUnsupported }

func processCPU(int) (time.Duration, error)         { return 0, ErrUnsupported }
func processRSS(int) (now, peak float64, err error) { return 0, 0, ErrUnsupported }
func resetPeakRSS(int) error                        { return ErrUnsupported }
func describeMachine() string                       { return runtime.GOOS }
