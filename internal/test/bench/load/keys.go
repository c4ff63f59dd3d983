package load

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// seed is fixed, so that every contestant gets the same requests.
	seed = 1

	zipfDrawsPerKey = 40
	maxZipfDraws    = 1 << 22
)

// Keys yields key numbers. Each call of the function starts the same series anew.
type Keys func() (next func() int)

// Uniform draws evenly from 0 to n-1.
func Uniform(n int) Keys {
	return func() func() int {
		random := rand.New(rand.NewPCG(seed, seed))
		return func() int { return random.IntN(n) }
	}
}

// Ascending counts up from 0.
func Ascending() Keys {
	return func() func() int {
		number := -1
		return func() int {
			number++
			return number
		}
	}
}

// Zipf draws key k, from 0 to n-1, in proportion to 1/(k+1)^exponent. The draws
// are made in advance and repeat after some millions.
func Zipf(n int, exponent float64) Keys {
	cumulative, total := make([]float64, n), 0.0
	for k := range cumulative {
		total += math.Pow(float64(k+1), -exponent)
		cumulative[k] = total
	}
	random := rand.New(rand.NewPCG(seed, seed))
	draws := make([]int32, min(zipfDrawsPerKey*n, maxZipfDraws))
	for i := range draws {
		k, _ := slices.BinarySearch(cumulative, random.Float64()*total)
		draws[i] = int32(k)
	}
	return func() func() int {
		at := -1
		return func() int {
			if at++; at == len(draws) {
				at = 0
			}
			return int(draws[at])
		}
	}
}

// Continued returns keys whose series goes on from one run to the next, so that
// a warm-up does not leave the very keys of the next run in a cache.
func (k Keys) Continued() Keys {
	next := k()
	return func() func() int { return next }
}

// Rotated moves every key number up by offset, wrapping at n.
func (k Keys) Rotated(offset, n int) Keys {
	return func() func() int {
		next := k()
		return func() int { return (next() + offset) % n }
	}
}
