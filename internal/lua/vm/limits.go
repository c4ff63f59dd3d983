package vm

import (
	"runtime"
	"runtime/metrics"
	"time"
)

const (
	// MaxString is the length of the longest string that a script can build.
	MaxString = 512 << 20
	// MaxResults is the number of values that one library call may return.
	MaxResults = 8000

	stepsPerCheck = 2048
	bytesPerStep  = 256 // touching this many bytes counts as one instruction
	// One instruction can compare or hash a whole string, so checks come more often
	// once a script holds a string longer than this.
	longString = 256 << 10
	// gopher-lua calls metamethods and iterators by recursing in Go, out of sight of
	// maxNesting, and a Go stack that grows too far ends the process.
	maxGoFrames               = 8000
	instructionsPerDepthCheck = 4096
)

// Budget is what bounds one run.
type Budget struct {
	// Memory is the number of bytes that the run may add to the heap.
	Memory int64
	// Poll is called every few microseconds of work, and stops the run by returning an error.
	Poll func() error
}

// limits is the account of one run.
//
// Adding up allocations would punish a script that only makes garbage, and gopher-lua
// cannot say what is still reachable. So the measure is the growth of the process's
// heap since the run's first check, confirmed by a collection before the script is
// blamed. Most scripts end before that first check and pay nothing.
type limits struct {
	budget   Budget
	steps    int // left until the next check
	interval int
	// fatal is the error that ends the run. Once set, each instruction raises it again.
	fatal *Error

	instructions int
	measured     bool
	base         int64
	collectAt    int64 // growth at which to collect and look again
	samples      [2]metrics.Sample
}

func (l *limits) reset(budget Budget) {
	l.budget, l.fatal, l.measured = budget, nil, false
	l.steps, l.interval = stepsPerCheck, stepsPerCheck
}

// Work accounts for effort equal to some instructions. It may end the script.
func (l *limits) Work(steps int) {
	if l.steps -= steps; l.steps < 0 {
		l.check(0)
	}
}

// Touch accounts for reading some bytes. It may end the script.
func (l *limits) Touch(bytes int) { l.Work(bytes / bytesPerStep) }

// Reserve is called before allocating, and ends the script if there is no room.
func (l *limits) Reserve(bytes int) {
	if l.steps -= bytes/bytesPerStep + 1; l.steps < 0 {
		l.interval = min(l.interval, stepsPerCheck/(bytes/longString+1))
		l.check(int64(bytes))
	}
}

func (l *limits) check(wanted int64) {
	if l.fatal == nil {
		l.fatal = l.reasonToStop(wanted)
	}
	if l.fatal != nil {
		l.steps = 0
		panic(l.fatal)
	}
	l.steps = l.interval
}

func (l *limits) reasonToStop(wanted int64) *Error {
	if l.budget.Poll == nil {
		return nil // not in a run
	}
	if err := l.budget.Poll(); err != nil {
		return &Error{Value: String(err.Error())}
	}
	if held := l.HeapGrowth(); held+wanted <= l.collectAt {
		return nil
	}
	runtime.GC()
	needed := l.HeapGrowth() + wanted
	if needed > l.budget.Memory {
		return &Error{Value: String("not enough memory: the script passed script-max-memory")}
	}
	// The margin keeps a script that lives just under the limit from collecting at every check.
	const marginShare = 4
	l.collectAt = max(l.budget.Memory, needed+l.budget.Memory/marginShare)
	return nil
}

// HeapGrowth estimates the bytes that this run holds, its coroutines' stacks included.
func (l *limits) HeapGrowth() int64 {
	l.samples[0].Name = "/memory/classes/heap/objects:bytes"
	l.samples[1].Name = "/memory/classes/heap/stacks:bytes"
	metrics.Read(l.samples[:])
	used := int64(l.samples[0].Value.Uint64() + l.samples[1].Value.Uint64())
	if !l.measured {
		l.measured, l.base, l.collectAt = true, used, l.budget.Memory
	}
	// Garbage that was in the base and has been collected is no credit to the script.
	l.base = min(l.base, used)
	return used - l.base
}

func (l *limits) checkDepth() {
	var beyond [1]uintptr
	if runtime.Callers(maxGoFrames, beyond[:]) > 0 {
		l.fatal = &Error{Value: String(nestingMessage)}
		l.check(0)
	}
}

// meter is the context that gopher-lua consults before each instruction. It is
// never done; it stops a script by panicking instead.
type meter struct{ machine *Machine }

func (m meter) Done() <-chan struct{} {
	if m.machine.instructions++; m.machine.instructions%instructionsPerDepthCheck == 0 {
		m.machine.checkDepth()
	}
	m.machine.Work(1)
	return nil
}

func (meter) Deadline() (time.Time, bool) { return time.Time{}, false }
func (meter) Err() error                  { return nil }
func (meter) Value(any) any               { return nil }
