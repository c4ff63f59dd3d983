package backend

import (
	"sync"
	"sync/atomic"
)

// engineLock gives one goroutine at a time the engine.
//
// An event loop must never wait long for it, or a runaway script would leave
// nobody to answer BUSY or take SCRIPT KILL. So a script that passes
// busy-reply-threshold sets busy and lets go of the mutex, while it keeps the
// engine. Whoever gets the mutex and finds busy set must leave the engine alone:
// loops give up (enter) or leave their work for later (do), and other goroutines
// wait (Lock).
type engineLock struct {
	mutex sync.Mutex
	// Changed only under mutex.
	busy      atomic.Bool
	finished  chan struct{} // closed when busy is cleared
	postponed []func()
}

// enter takes the lock, unless a script is busy.
func (l *engineLock) enter() bool {
	l.mutex.Lock()
	if l.busy.Load() {
		l.mutex.Unlock()
		return false
	}
	return true
}

// do runs task under the lock: now, or on the script's goroutine when it ends.
func (l *engineLock) do(task func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.busy.Load() {
		l.postponed = append(l.postponed, task)
	} else {
		task()
	}
}

// backlog returns the number of tasks that do has left for later.
func (l *engineLock) backlog() int {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return len(l.postponed)
}

// Lock takes the lock, outwaiting any script. An event loop must not call it.
func (l *engineLock) Lock() {
	for l.mutex.Lock(); l.busy.Load(); l.mutex.Lock() {
		finished := l.finished
		l.mutex.Unlock()
		<-finished
	}
}

// Unlock undoes Lock or a successful enter.
func (l *engineLock) Unlock() { l.mutex.Unlock() }

// beginBusy is called by the holder, from inside a script. It may be called again.
func (l *engineLock) beginBusy() {
	if !l.busy.Load() {
		l.finished = make(chan struct{})
		l.busy.Store(true)
		l.mutex.Unlock()
	}
}

// endBusy is called by the holder after each command or transaction.
func (l *engineLock) endBusy() {
	if !l.busy.Load() {
		return
	}
	l.mutex.Lock()
	l.busy.Store(false)
	close(l.finished)
	tasks := l.postponed
	l.postponed = nil
	for _, task := range tasks {
		task()
	}
}
