// Package sketch estimates how often keys were seen lately, in fixed memory.
//
// It is a count-min sketch with conservative update. A key's four counters share
// one cache line, so counting it costs one memory access. A Sketch belongs to one
// goroutine.
package sketch

import "math"

const (
	lines        = 4096
	lineCounters = 64
	rowCounters  = lineCounters / 4

	// Bytes is the size of a Sketch.
	Bytes = lines * lineCounters
)

// Sketch is the counters. The zero value is empty.
type Sketch struct {
	lines [lines][lineCounters]uint8
	sum   int // of all counters
}

func (s *Sketch) counters(hash uint64) (a, b, c, d *uint8) {
	line := &s.lines[hash>>32%lines]
	return &line[hash>>44%rowCounters], &line[rowCounters+hash>>48%rowCounters],
		&line[2*rowCounters+hash>>52%rowCounters], &line[3*rowCounters+hash>>56%rowCounters]
}

// Add counts a key some times, by the upper half of its hash, and returns its
// estimate: at least its true count, up to 255.
func (s *Sketch) Add(hash uint64, times int) int {
	pa, pb, pc, pd := s.counters(hash)
	a, b, c, d := int(*pa), int(*pb), int(*pc), int(*pd)
	estimate := min(min(a, b, c, d)+times, math.MaxUint8)
	ra, rb, rc, rd := max(a, estimate), max(b, estimate), max(c, estimate), max(d, estimate)
	*pa, *pb, *pc, *pd = uint8(ra), uint8(rb), uint8(rc), uint8(rd)
	s.sum += ra + rb + rc + rd - a - b - c - d
	return estimate
}

// Forget makes a key start again from zero. It clears only the key's lowest
// counter, which is the least likely to be holding up another key.
func (s *Sketch) Forget(hash uint64) {
	a, b, c, d := s.counters(hash)
	lowest := a
	for _, counter := range [...]*uint8{b, c, d} {
		if *counter < *lowest {
			lowest = counter
		}
	}
	s.sum -= int(*lowest)
	*lowest = 0
}

// Noise returns the mean counter, rounded: about the estimate of a key that is
// no more frequent than the crowd.
func (s *Sketch) Noise() int { return (s.sum + Bytes/2) / Bytes }

// Age halves every count.
func (s *Sketch) Age() {
	if s.sum == 0 {
		return
	}
	s.sum = 0
	for i := range s.lines {
		line := &s.lines[i]
		for j, counter := range line {
			line[j] = counter / 2
			s.sum += int(counter / 2)
		}
	}
}
