package zsets

import (
	"math"
	"strconv"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

const (
	// maxIntegerScore bounds the whole scores that are packed as integers, as in Redis.
	maxIntegerScore = 1 << 62
	maxScoreText    = 32
)

func fitsPacked(options *core.Options, count, longestMember int) bool {
	return count <= options.ZSetMaxListpackEntries && longestMember <= options.ZSetMaxListpackValue
}

// packScore returns a score's element, with its text in scratch's storage. It loses the sign of zero.
func packScore(scratch []byte, score float64) listpack.Element {
	if math.Abs(score) <= maxIntegerScore && score == math.Trunc(score) {
		return listpack.Int(int64(score))
	}
	return listpack.Element{Str: num.AppendFloat(scratch[:0], score)}
}

func packedScore(value listpack.Element) float64 {
	if value.IsInt {
		return float64(value.Int)
	}
	score, _ := strconv.ParseFloat(string(value.Str), 64) // written by packScore, so it parses
	return score
}

func (z *ZSet) findPacked(member []byte) place {
	pos := listpack.Find(z.Pack, member, 2)
	if pos < 0 {
		return place{}
	}
	_, score, _ := z.ReadPair(pos)
	return place{at: pos, found: true, score: packedScore(score)}
}

func (z *ZSet) rankPacked(target int) (rank int) {
	for pos := listpack.First; pos < target; pos = listpack.Skip(z.Pack, pos, 2) {
		rank++
	}
	return rank
}

// previousPair returns the position of the pair that ends at pos.
func (z *ZSet) previousPair(pos int) int { return listpack.Prev(z.Pack, listpack.Prev(z.Pack, pos)) }

// searchPacked returns the rank and position of the first pair for which before
// is false. Stepping over a pair is far cheaper than parsing its score, so it bisects.
func (z *ZSet) searchPacked(before func(member, score listpack.Element) bool) (rank, pos int) {
	pos = listpack.First
	for high := z.Len(); rank < high; {
		middle := (rank + high) / 2
		if member, score, next := z.ReadPair(listpack.Skip(z.Pack, pos, 2*(middle-rank))); before(member, score) {
			rank, pos = middle+1, next
		} else {
			high = middle
		}
	}
	return rank, pos
}

func (z *ZSet) putPacked(member []byte, score float64, old place) {
	if old.found {
		z.Pack = listpack.Delete(z.Pack, old.at, 2)
	}
	var scratch [maxScoreText]byte
	before := func(other, value listpack.Element) bool {
		otherScore := packedScore(value)
		return otherScore < score || otherScore == score && string(other.Text(scratch[:])) < string(member)
	}
	// Scores are often times, and a stored set is loaded in order, so try the end first.
	pos := listpack.End(z.Pack)
	if pos > listpack.First {
		if last, value, _ := z.ReadPair(z.previousPair(pos)); !before(last, value) {
			_, pos = z.searchPacked(before)
		}
	}
	z.Pack = listpack.Insert(z.Pack, pos, listpack.Of(member), packScore(scratch[:], score))
}

func (z *ZSet) walkPacked(rank int, reverse, withScores bool, visit func(listpack.Element, float64) bool) {
	for pos := listpack.Seek(z.Pack, 2*rank); pos < listpack.End(z.Pack); {
		member, value, next := z.ReadPair(pos)
		var score float64
		if withScores {
			score = packedScore(value)
		}
		if !visit(member, score) || reverse && pos == listpack.First {
			return
		}
		if reverse {
			next = z.previousPair(pos)
		}
		pos = next
	}
}
