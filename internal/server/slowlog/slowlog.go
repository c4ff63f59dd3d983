// Package slowlog keeps the most recent slow commands.
//
// A Log may be used from any goroutine. It copies, and shortens, the arguments it
// is given; the entries it returns must not be changed.
package slowlog

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// An entry keeps this much of a command, as in Redis.
const (
	MaxArgs      = 32
	maxArgLength = 128
)

// Entry is one slow command.
type Entry struct {
	ID         int64
	Time       time.Time
	Duration   time.Duration
	Args       []string
	ClientAddr string
	ClientName string
}

// Log is a bounded list of entries. The zero value is ready.
type Log struct {
	mutex   sync.Mutex
	entries []Entry // oldest first
	nextID  int64
}

// Shorten copies arguments for an Entry, noting what it leaves out. Of a command's
// count arguments it needs only the first MaxArgs.
func Shorten(args [][]byte, count int) []string {
	kept := make([]string, min(len(args), MaxArgs))
	for i := range kept {
		kept[i] = string(args[i][:min(len(args[i]), maxArgLength)])
		if extra := len(args[i]) - maxArgLength; extra > 0 {
			kept[i] += fmt.Sprintf("... (%d more bytes)", extra)
		}
	}
	if count > MaxArgs {
		kept[MaxArgs-1] = fmt.Sprintf("... (%d more arguments)", count-MaxArgs+1)
	}
	return kept
}

// Add numbers an entry and records it, keeping at most maxLen entries.
func (l *Log) Add(entry Entry, maxLen int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	entry.ID = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	l.entries = l.entries[max(0, len(l.entries)-maxLen):]
}

// Newest returns up to count entries, newest first.
func (l *Log) Newest(count int) []Entry {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	newest := slices.Clone(l.entries[max(0, len(l.entries)-count):])
	slices.Reverse(newest)
	return newest
}

// Len counts the entries.
func (l *Log) Len() int {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return len(l.entries)
}

// Reset drops every entry. Numbering carries on.
func (l *Log) Reset() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.entries = nil
}
