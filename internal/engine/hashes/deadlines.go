package hashes

import (
	"iter"
	"slices"
	"unsafe"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/schedule"
)

// deadlines holds the deadlines of a hash's fields, by their places in storage.
type deadlines interface {
	// Deadline returns core.NoDeadline for a field without one.
	Deadline(index int) int64
	Set(index int, deadline int64)
	// Len counts the fields that have a deadline.
	Len() int
	Soonest() (index int, deadline int64)
	CountDue(now int64) int
	Due(now int64) iter.Seq[int]

	// forget follows the deletion of a field, before which the last one had the place last.
	forget(index, last int)
	clone() deadlines
	size() int
}

func isDue(deadline, now int64) bool { return deadline != core.NoDeadline && deadline < now }

// tableDeadlines serves a hash in a table.
type tableDeadlines struct{ schedule.Schedule }

func (t *tableDeadlines) forget(index, last int) {
	t.Set(index, t.Deadline(last))
	t.Set(last, core.NoDeadline)
}

func (t *tableDeadlines) clone() deadlines { return &tableDeadlines{t.Clone()} }

func (t *tableDeadlines) size() int { return int(unsafe.Sizeof(*t)) + t.Bytes() }

// packedDeadlines serves a packed hash, which is short enough to search. A Schedule would
// take several times the memory of the hash itself.
type packedDeadlines struct {
	list  []int64 // the fields past its end have no deadline
	count int
}

func (p *packedDeadlines) Len() int { return p.count }

func (p *packedDeadlines) Deadline(index int) int64 {
	if index < len(p.list) {
		return p.list[index]
	}
	return core.NoDeadline
}

func (p *packedDeadlines) Set(index int, deadline int64) {
	switch old := p.Deadline(index); {
	case old == deadline:
		return
	case old == core.NoDeadline:
		p.count++
	case deadline == core.NoDeadline:
		p.count--
	}
	if missing := index + 1 - len(p.list); missing > 0 {
		p.list = append(p.list, make([]int64, missing)...)
	}
	p.list[index] = deadline
}

func (p *packedDeadlines) Soonest() (index int, deadline int64) {
	for i, other := range p.list {
		if deadline == core.NoDeadline || isDue(other, deadline) {
			index, deadline = i, other
		}
	}
	return index, deadline
}

func (p *packedDeadlines) CountDue(now int64) int {
	count := 0
	for _, deadline := range p.list {
		if isDue(deadline, now) {
			count++
		}
	}
	return count
}

func (p *packedDeadlines) Due(now int64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for index, deadline := range p.list {
			if isDue(deadline, now) && !yield(index) {
				return
			}
		}
	}
}

func (p *packedDeadlines) forget(index, _ int) {
	if index < len(p.list) {
		p.Set(index, core.NoDeadline)
		p.list = slices.Delete(p.list, index, index+1)
	}
}

func (p *packedDeadlines) clone() deadlines { return &packedDeadlines{slices.Clone(p.list), p.count} }

func (p *packedDeadlines) size() int {
	return int(unsafe.Sizeof(*p)) + cap(p.list)*int(unsafe.Sizeof(int64(0)))
}
