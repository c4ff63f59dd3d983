package keyspace

const (
	// A size class is compacted when over 1/sparseFraction of its slots, and
	// over minWastedBytes, are free.
	sparseFraction = 8
	minWastedBytes = 2 * maxPageBytes
	pageSamples    = 16
)

// Compact empties sparse pages into fuller ones, so that their memory can go
// back to the runtime. It moves about budget entries and returns what is left of
// the budget. Every Entry becomes invalid. It does nothing during a walk.
func (t *Table) Compact(budget int) int {
	if t.walk != nil {
		return budget
	}
	for i := range t.arena.classes {
		class := &t.arena.classes[i]
		for budget > 0 && t.arena.sparse(class) {
			budget -= t.evacuate(class, t.arena.sparsestPage(class))
		}
	}
	return max(budget, 0)
}

func (a *arena) sparse(class *sizeClass) bool {
	free := class.slots - class.live
	return free > class.slots/sparseFraction && free*int(a.pages[class.open[0]].slotSize) > minWastedBytes
}

func (a *arena) sparsestPage(class *sizeClass) uint32 {
	best := class.open[0]
	for i := 0; i < len(class.open); i += len(class.open)/pageSamples + 1 {
		if number := class.open[i]; a.pages[number].live < a.pages[best].live {
			best = number
		}
	}
	return best
}

// evacuate moves every entry out of a page, drops it, and returns the work done.
func (t *Table) evacuate(class *sizeClass, number uint32) int {
	a := &t.arena
	live := int(a.pages[number].live)
	if live == 0 {
		a.dropPage(class, number)
		return 1
	}
	a.unlist(class, &a.pages[number])
	for r, left := ref(number<<slotBits), live; left > 0; r++ {
		old := a.entry(r)
		if old.Type() == None {
			continue
		}
		e := a.allocate(len(old.data))
		copy(e.data, old.data)
		t.index.replace(t.hash(e.Key()), old.ref, e.ref)
		if e.timed() {
			t.timers.set(e.timerPosition(), e)
		}
		a.release(old) // the last one drops the page
		left--
	}
	return live
}
