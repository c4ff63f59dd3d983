package hll

import "slices"

// The sparse encoding is a list of runs that covers all registers in order:
//
//	00llllll            up to 64 zero registers
//	01llllll llllllll   up to 16,384 zero registers
//	1rrrrrll            up to 4 registers of one rank, from 1 to 32
//
// Lengths and ranks are stored less one.
const (
	rankFlag     = 0x80
	longZeroFlag = 0x40

	maxShortZeros = 64
	maxRankRun    = 4
	maxSparseRank = 32

	// joinWindow is how many runs are tidied after an edit. It shows in the
	// stored bytes, so it is part of the format.
	joinWindow = 5
)

type run struct {
	rank   uint8
	length int
}

// readRun returns the run at an offset and the offset after it. A run cut short has no length.
func (s sketch) readRun(at int) (r run, next int) {
	switch code := s[at]; {
	case code&rankFlag != 0:
		return run{rank: code&^rankFlag/maxRankRun + 1, length: int(code%maxRankRun) + 1}, at + 1
	case code&longZeroFlag == 0:
		return run{length: int(code) + 1}, at + 1
	case at+1 < len(s):
		return run{length: int(code&^longZeroFlag)<<8 + int(s[at+1]) + 1}, at + 2
	}
	return run{}, len(s)
}

func appendRun(dst []byte, r run) []byte {
	stored := r.length - 1
	switch {
	case r.length == 0:
		return dst
	case r.rank > 0:
		return append(dst, rankFlag|(r.rank-1)*maxRankRun|byte(stored))
	case r.length <= maxShortZeros:
		return append(dst, byte(stored))
	}
	return append(dst, longZeroFlag|byte(stored>>8), byte(stored))
}

func (s sketch) mergeSparseInto(all *registers) bool {
	covered := 0
	for at := headerBytes; at < len(s); {
		var r run
		if r, at = s.readRun(at); r.length == 0 || covered+r.length > registerCount {
			return false
		}
		for i := 0; r.rank > 0 && i < r.length; i++ {
			all[covered+i] = max(all[covered+i], r.rank)
		}
		covered += r.length
	}
	return covered == registerCount
}

// outcome is the result of raising a register.
type outcome uint8

const (
	unchanged outcome = iota
	raised
	corrupt
)

// raise lifts a register to rank. Like append, it returns the sketch to use
// from then on, which is dense once the sparse form would pass maxSparseBytes.
func (s sketch) raise(index int, rank uint8, maxSparseBytes int) (sketch, outcome) {
	if !s.dense() && rank <= maxSparseRank {
		if edited, result, fits := s.raiseSparse(index, rank, maxSparseBytes); fits {
			return edited, result
		}
	}
	dense, intact := s.toDense()
	switch {
	case !intact:
		return s, corrupt
	case dense.raiseDense(index, rank):
		return dense, raised
	}
	return dense, unchanged
}

func (s sketch) raiseSparse(index int, rank uint8, maxBytes int) (edited sketch, result outcome, fits bool) {
	previous, at, first := headerBytes, headerBytes, 0
	for at < len(s) {
		r, next := s.readRun(at)
		if index >= first+r.length {
			previous, at, first = at, next, first+r.length
			continue
		}
		if r.rank >= rank {
			return s, unchanged, true
		}
		var room [5]byte
		split := appendRun(room[:0], run{r.rank, index - first})
		split = appendRun(split, run{rank, 1})
		split = appendRun(split, run{r.rank, first + r.length - index - 1})
		if growth := len(split) - (next - at); growth > 0 && len(s)+growth > maxBytes {
			return s, unchanged, false
		}
		return slices.Replace(s, at, next, split...).joinRuns(previous), raised, true
	}
	return s, corrupt, true
}

// joinRuns joins neighbouring runs of one rank, starting at an offset.
func (s sketch) joinRuns(at int) sketch {
	for i := 0; i < joinWindow && at < len(s); i++ {
		r, next := s.readRun(at)
		if r.rank > 0 && next < len(s) {
			if following, _ := s.readRun(next); following.rank == r.rank && r.length+following.length <= maxRankRun {
				s[at] += byte(following.length)
				s = slices.Delete(s, next, next+1)
				continue
			}
		}
		at = next
	}
	return s
}
