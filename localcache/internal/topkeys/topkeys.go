// Package topkeys finds the most used keys by sampling commands into a fixed table.
//
// A sampled key that finds its bucket full wears down the weaker occupant, and
// takes the place once that is used up. So rare keys displace each other, and a
// frequent one stays. A Table belongs to one goroutine and copies the keys it keeps.
package topkeys

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	buckets = 256
	ways    = 2
	// MaxKeyLength is the longest key that is listed.
	MaxKeyLength = 1024
	// samplesPerSecond is what the sampling aims for. Lighter traffic is all counted.
	samplesPerSecond = 4000
	// memory is the time over which rates are averaged.
	memory = 2 * time.Second
	// usualKeyRoom is reserved for each key at the start, so sampling seldom allocates.
	usualKeyRoom = 64
)

// Key is a key and its rates, in commands a second.
type Key struct {
	DB            int
	Name          string
	Reads, Writes float64
}

type slot struct {
	hash          uint64
	db            int
	name          []byte
	reads, writes float64 // decayed counts
}

// Table is the sampled keys.
type Table struct {
	slots   [buckets][ways]slot
	skip    int // commands until the next sample
	period  int // mean commands a sample
	samples int // since Age
}

// New returns an empty table.
func New() *Table {
	t := &Table{period: 1}
	room := make([]byte, buckets*ways*usualKeyRoom)
	for i := range buckets * ways {
		t.slots[i/ways][i%ways].name = room[i*usualKeyRoom : i*usualKeyRoom : (i+1)*usualKeyRoom]
	}
	return t
}

// Due counts one use of a key, and reports whether it is to be given to Add.
func (t *Table) Due() bool {
	t.skip--
	return t.skip < 0
}

// Add records a sample.
func (t *Table) Add(hash uint64, db int, name []byte, write bool) {
	weight := float64(t.period)
	if t.samples++; t.samples%samplesPerSecond == 0 {
		t.period *= 2 // a burst need not wait for Age
	}
	t.skip = rand.IntN(2*t.period - 1) // random, or a pipeline's pattern could hide a key
	if len(name) > MaxKeyLength {
		return
	}
	s := t.slotFor(hash, db, weight)
	if s == nil {
		return
	}
	s.name = append(s.name[:0], name...)
	if write {
		s.writes += weight
	} else {
		s.reads += weight
	}
}

func (t *Table) slotFor(hash uint64, db int, weight float64) *slot {
	bucket := &t.slots[hash%buckets]
	weakest := &bucket[0]
	for i := range bucket {
		s := &bucket[i]
		if s.hash == hash && s.db == db {
			return s
		}
		if s.total() < weakest.total() {
			weakest = s
		}
	}
	if total := weakest.total(); total > weight {
		weakest.scale(1 - weight/total)
		return nil
	}
	*weakest = slot{hash: hash, db: db, name: weakest.name}
	return weakest
}

func (s *slot) total() float64 { return s.reads + s.writes }

func (s *slot) scale(factor float64) { s.reads, s.writes = s.reads*factor, s.writes*factor }

// Age lets time pass. Call it several times a second.
func (t *Table) Age(elapsed time.Duration) {
	const negligible = 0.05
	if elapsed <= 0 {
		return
	}
	t.period = max(int(float64(t.samples*t.period)/elapsed.Seconds()/samplesPerSecond), 1)
	t.samples, t.skip = 0, min(t.skip, 2*t.period-2)
	factor := math.Exp(-elapsed.Seconds() / memory.Seconds())
	for i := range buckets * ways {
		if s := &t.slots[i/ways][i%ways]; s.total() > negligible {
			s.scale(factor)
		} else {
			s.scale(0)
		}
	}
}

// Keys returns every key that has a rate, in no order.
func (t *Table) Keys() []Key {
	var keys []Key
	for i := range buckets * ways {
		if s := &t.slots[i/ways][i%ways]; s.total() > 0 {
			keys = append(keys, Key{s.db, string(s.name), s.reads / memory.Seconds(), s.writes / memory.Seconds()})
		}
	}
	return keys
}
