package sketch

const repeatSlots = 1 << 17

// Repeats recognises a key that comes a second time. Unlike a Sketch it forgets by
// displacement and not by age, so it notices rare keys for as long as they are few:
// 90,000 other keys displace one half the time. The zero value is empty.
type Repeats struct{ marks [repeatSlots]uint16 }

// Again reports whether the key is remembered, and forgets it; otherwise it remembers
// it. One new key in 32,768 is taken for a remembered one.
func (r *Repeats) Again(hash uint64) bool {
	slot, mark := &r.marks[hash>>32%repeatSlots], uint16(hash)|1
	again := *slot == mark
	if *slot = mark; again {
		*slot = 0
	}
	return again
}
