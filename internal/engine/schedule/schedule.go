// Package schedule gives deadlines to numbered things, and keeps those in order of time.
// A large hash has one for its fields, and a database one for its hashes.
//
// No change takes more than logarithmic time, however many things there are. A heap would
// be smaller, but cannot count what is due without visiting it.
//
// A Schedule belongs to one goroutine at a time.
package schedule

import (
	"iter"
	"slices"
	"unsafe"

	"warmfront/internal/engine/ranktree"
)

const (
	// None is the deadline of a thing that has none.
	None int64 = 0
	// Latest is the latest deadline, in the year 10889. Redis's files hold none later,
	// and it is exact as a score of the tree.
	Latest int64 = 1<<48 - 1

	pageSlots = 64
)

type page [pageSlots]int64

// Schedule maps small numbers to deadlines. The zero value is empty.
type Schedule struct {
	order     ranktree.Tree // by deadline, then by number
	pages     []*page       // by number; nil where none has a deadline
	usedPages int
}

// Len returns how many things have a deadline.
func (s *Schedule) Len() int { return s.order.Len() }

// Bytes returns the memory held, in constant time.
func (s *Schedule) Bytes() int {
	return s.order.Bytes() + cap(s.pages)*int(unsafe.Sizeof(&page{})) + s.usedPages*int(unsafe.Sizeof(page{}))
}

// Clone returns an independent copy.
func (s *Schedule) Clone() Schedule {
	clone := Schedule{order: s.order.Clone(), pages: slices.Clone(s.pages), usedPages: s.usedPages}
	for i, p := range s.pages {
		if p != nil {
			clone.pages[i] = new(*p)
		}
	}
	return clone
}

// Deadline returns the deadline of a thing, or None.
func (s *Schedule) Deadline(number int) int64 {
	if at := number / pageSlots; at < len(s.pages) && s.pages[at] != nil {
		return s.pages[at][number%pageSlots]
	}
	return None
}

// Set gives a thing a deadline from 1 to Latest, or None.
func (s *Schedule) Set(number int, deadline int64) {
	old := s.Deadline(number)
	if old == deadline {
		return
	}
	if old != None {
		s.order.Delete(s.rank(old, number))
	}
	if deadline != None {
		s.order.Insert(s.rank(deadline, number), ranktree.Item{Score: float64(deadline), ID: uint32(number)})
	}
	if s.order.Len() == 0 {
		*s = Schedule{}
		return
	}
	s.store(number, deadline)
}

func (s *Schedule) store(number int, deadline int64) {
	at := number / pageSlots
	if missing := at + 1 - len(s.pages); missing > 0 {
		s.pages = append(s.pages, make([]*page, missing)...)
	}
	if s.pages[at] == nil {
		s.pages[at] = new(page)
		s.usedPages++
	}
	if s.pages[at][number%pageSlots] = deadline; deadline != None || *s.pages[at] != (page{}) {
		return
	}
	s.pages[at] = nil
	s.usedPages--
	for s.pages[len(s.pages)-1] == nil {
		s.pages = s.pages[:len(s.pages)-1]
	}
	if len(s.pages) < cap(s.pages)/4 {
		s.pages = slices.Clone(s.pages)
	}
}

// rank returns how many things come before one with this deadline and number.
func (s *Schedule) rank(deadline int64, number int) int {
	score, id := float64(deadline), uint32(number)
	return s.order.Search(func(item ranktree.Item) bool { return item.Score < score || item.Score == score && item.ID < id })
}

// Soonest returns the thing with the earliest deadline, and that deadline. It is None if there is no such thing.
func (s *Schedule) Soonest() (number int, deadline int64) {
	if s.order.Len() == 0 {
		return 0, None
	}
	item := s.order.At(0)
	return int(item.ID), int64(item.Score)
}

// CountDue returns how many deadlines lie before now.
func (s *Schedule) CountDue(now int64) int { return s.rank(now, 0) }

// Due yields the things whose deadlines lie before now, earliest first. The schedule must not change meanwhile.
func (s *Schedule) Due(now int64) iter.Seq[int] {
	return func(yield func(int) bool) {
		s.order.Walk(0, false, func(item ranktree.Item) bool { return item.Score < float64(now) && yield(int(item.ID)) })
	}
}
