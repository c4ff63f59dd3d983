package hll

import "math"

// estimate returns the number of distinct items that the registers suggest,
// by the improved estimator of Otmar Ertl, "New cardinality estimation
// algorithms for HyperLogLog sketches" (2017).
func (all *registers) estimate() uint64 {
	const (
		m     = float64(registerCount)
		alpha = 1 / (2 * math.Ln2)
	)
	var histogram [registerMask + 1]int32
	for _, rank := range all {
		histogram[rank&registerMask]++
	}
	sum := m * tau(1-float64(histogram[rankBits+1])/m)
	for rank := rankBits; rank > 0; rank-- {
		sum = (sum + float64(histogram[rank])) / 2
	}
	sum += m * sigma(float64(histogram[0])/m)
	// Only forged registers give an estimate past the range of a reply.
	return uint64(min(math.Round(alpha*m*m/sum), math.Nextafter(math.MaxInt64, 0)))
}

// sigma corrects for empty registers: x + Σ x^(2^k) · 2^(k-1), for k from 1.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	for sum, weight := x, 1.0; ; weight *= 2 {
		x *= x
		next := sum + x*weight
		if next == sum {
			return sum
		}
		sum = next
	}
}

// tau corrects for full registers: (1 - x - Σ (1 - x^(2^-k))² · 2^-k) / 3, for k from 1.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	for sum, weight := 1-x, 0.5; ; weight /= 2 {
		x = math.Sqrt(x)
		next := sum - (1-x)*(1-x)*weight
		if next == sum {
			return sum / 3
		}
		sum = next
	}
}
