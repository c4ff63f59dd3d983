package reactor

import (
	"math"
	"time"
)

// Timer runs a function on a loop after a delay. Unlike with a time.Timer, a
// firing that is already on its way cannot slip past Stop or Reset.
type Timer struct {
	loop  *Loop
	task  func()
	alarm *time.Timer
	due   int64 // zero unless armed
}

// AfterFunc runs task on the loop once delay has passed.
func (l *Loop) AfterFunc(delay time.Duration, task func()) *Timer {
	t := &Timer{loop: l, task: task, due: dueAfter(delay)}
	fire := t.fire
	t.alarm = time.AfterFunc(delay, func() { l.Post(fire) })
	return t
}

// Stop cancels the timer.
func (t *Timer) Stop() {
	t.due = 0
	t.alarm.Stop()
}

// Reset arms the timer for delay from now, whether or not it has fired.
func (t *Timer) Reset(delay time.Duration) {
	t.due = dueAfter(delay)
	t.alarm.Reset(delay)
}

func (t *Timer) fire() {
	if t.due != 0 && t.loop.now >= t.due {
		t.due = 0
		t.task()
	}
}

func dueAfter(delay time.Duration) int64 {
	now := Now()
	return now + min(max(int64(delay), 0), math.MaxInt64-now)
}
