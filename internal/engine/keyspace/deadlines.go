package keyspace

import (
	"math"
	"math/rand/v2"
)

const (
	timersPerBlock = 128
	timerBytes     = 12
)

type timerBlock struct {
	deadlines [timersPerBlock]int64
	refs      [timersPerBlock]ref
}

// timers lists the keys that have a deadline, densely and in no order. Each
// entry knows its position, so every change is O(1). A sweep reads only the
// blocks whose soonest deadline has passed. A heap would give the next key
// directly, but costs a cache miss per level on each change.
type timers struct {
	blocks  []*timerBlock
	soonest []int64 // per block, at or below all of its deadlines
	count   int
	cursor  int // the block where the next sweep starts
}

func (ts *timers) at(position int) (ref, int64) {
	block := ts.blocks[position/timersPerBlock]
	return block.refs[position%timersPerBlock], block.deadlines[position%timersPerBlock]
}

func (ts *timers) set(position int, e Entry) {
	number, deadline := position/timersPerBlock, e.Deadline()
	ts.blocks[number].refs[position%timersPerBlock] = e.ref
	ts.blocks[number].deadlines[position%timersPerBlock] = deadline
	ts.soonest[number] = min(ts.soonest[number], deadline)
	e.setTimerPosition(position)
}

func (ts *timers) add(e Entry) {
	if ts.count == len(ts.blocks)*timersPerBlock {
		ts.blocks, ts.soonest = append(ts.blocks, new(timerBlock)), append(ts.soonest, math.MaxInt64)
	}
	ts.set(ts.count, e)
	ts.count++
}

// remove fills position with the last timer.
func (ts *timers) remove(position int, a *arena) {
	ts.count--
	if position != ts.count {
		last, _ := ts.at(ts.count)
		ts.set(position, a.entry(last))
	}
	if spare := len(ts.blocks) - 1; ts.count < (spare-1)*timersPerBlock {
		ts.blocks[spare] = nil
		ts.blocks, ts.soonest = ts.blocks[:spare], ts.soonest[:spare]
	}
}

// Timed returns the number of keys that have a deadline.
func (t *Table) Timed() int { return t.timers.count }

// RandomTimed returns a random key that has a deadline, or a missing entry.
func (t *Table) RandomTimed(source *rand.Rand) Entry {
	if t.timers.count == 0 {
		return Entry{}
	}
	r, _ := t.timers.at(source.IntN(t.timers.count))
	return t.arena.entry(r)
}

// AverageTTL estimates the mean time left, in milliseconds, from an even sample.
func (t *Table) AverageTTL(now int64) int64 {
	const samples = 64
	var sum, seen float64
	for position := 0; position < t.timers.count; position += t.timers.count/samples + 1 {
		if _, deadline := t.timers.at(position); deadline > now {
			sum += float64(deadline - now)
			seen++
		}
	}
	return int64(min(sum/max(seen, 1), math.MaxInt64/2))
}

// Sweep calls expire, which must delete the entry, for keys whose deadline is
// before now. Its budget counts keys expired and blocks read. It returns what is
// left of the budget; at zero there may be more to do, and the next call resumes.
func (t *Table) Sweep(now int64, budget int, expire func(Entry)) int {
	ts := &t.timers
	for range len(ts.blocks) {
		if ts.cursor >= len(ts.blocks) {
			ts.cursor = 0
		}
		if ts.soonest[ts.cursor] < now {
			if budget = t.sweepBlock(ts.cursor, now, budget, expire); budget <= 0 {
				return 0
			}
		}
		ts.cursor++
	}
	return budget
}

func (t *Table) sweepBlock(number int, now int64, budget int, expire func(Entry)) int {
	ts, soonest := &t.timers, int64(math.MaxInt64)
	for position := number * timersPerBlock; position < min((number+1)*timersPerBlock, ts.count); {
		r, deadline := ts.at(position)
		switch {
		case deadline >= now:
			soonest = min(soonest, deadline)
			position++
		case budget <= 0:
			return 0
		default:
			expire(t.arena.entry(r)) // another timer moves into this position
			budget--
		}
	}
	if number < len(ts.soonest) {
		ts.soonest[number] = soonest
	}
	return budget - 1
}
