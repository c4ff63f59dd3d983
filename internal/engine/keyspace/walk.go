package keyspace

// Walk reports every entry as it was when the walk began, while the table goes
// on changing.
//
// Each entry has an epoch bit. Between walks all of them equal the table's.
// Starting a walk flips the table's, which marks every entry as owed. An entry
// is reported, and its bit flipped, when the walk reaches it or just before it
// changes, whichever is first. Entries written later carry the new epoch and are
// passed over. An owed entry never moves, so the walk can go through the pages
// in memory order, whatever the index does.
type Walk struct {
	table  *Table
	report func(Entry)
	next   ref
	owed   int
}

// StartWalk begins a walk. The table's previous walk must have finished.
func (t *Table) StartWalk(report func(Entry)) *Walk {
	w := &Walk{table: t, report: report, owed: t.Len()}
	if w.owed > 0 {
		t.walk = w
		t.epoch ^= flagEpoch
	}
	return w
}

// Preserve reports e to a running walk that still lacks it. The table's own
// methods call it; so must whoever changes an entry's object or bytes in place.
func (t *Table) Preserve(e Entry) {
	if e.data[0]&flagEpoch != t.epoch {
		t.walk.pay(e)
	}
}

func (w *Walk) pay(e Entry) {
	w.report(e)
	e.data[0] ^= flagEpoch
	if w.owed--; w.owed == 0 {
		w.table.walk = nil
	}
}

// Done reports whether every entry has been reported.
func (w *Walk) Done() bool { return w.owed == 0 }

// Step looks at the next slot. The walk must not be done.
func (w *Walk) Step() {
	a := &w.table.arena
	if w.next&refLarge == 0 {
		number := int(w.next >> slotBits)
		if number >= len(a.pages) {
			w.next = refLarge
			return
		}
		if uint16(w.next%maxPageSlots) >= a.pages[number].touched {
			w.next = ref(number+1) << slotBits
			return
		}
	}
	if e := a.entry(w.next); e.Exists() && e.Type() != None {
		w.table.Preserve(e)
	}
	w.next++
}
