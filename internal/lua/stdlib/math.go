package stdlib

import (
	"math"

	"warmfront/internal/lua/vm"
)

const radiansPerDegree = math.Pi / 180

func mathLibrary(m *vm.Machine) *vm.Table {
	generator := &rand48{state: rand48Start}
	library := m.Library(map[string]vm.Func{
		"abs": unary(math.Abs), "ceil": unary(math.Ceil), "floor": unary(math.Floor), "sqrt": unary(math.Sqrt),
		"exp": unary(math.Exp), "log": unary(math.Log), "log10": unary(log10),
		"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
		"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
		"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan),
		"deg":   unary(func(radians float64) float64 { return radians / radiansPerDegree }),
		"rad":   unary(func(degrees float64) float64 { return degrees * radiansPerDegree }),
		"atan2": binary(math.Atan2), "fmod": binary(math.Mod), "mod": binary(math.Mod), "pow": binary(math.Pow),
		"min":    extreme(func(candidate, best float64) bool { return candidate < best }),
		"max":    extreme(func(candidate, best float64) bool { return candidate > best }),
		"ldexp":  func(c vm.Call) int { return c.Return(vm.Number(math.Ldexp(c.Number(1), int(int32(c.Int(2)))))) },
		"random": generator.random, "randomseed": generator.seed, "modf": splitFraction,
		"frexp": func(c vm.Call) int {
			fraction, exponent := math.Frexp(c.Number(1))
			return c.Return(vm.Number(fraction), vm.Number(exponent))
		},
	})
	library.RawSetString("pi", vm.Number(math.Pi))
	library.RawSetString("huge", vm.Number(math.Inf(1)))
	return library
}

func unary(apply func(float64) float64) vm.Func {
	return func(c vm.Call) int { return c.Return(vm.Number(apply(c.Number(1)))) }
}

func binary(apply func(a, b float64) float64) vm.Func {
	return func(c vm.Call) int { return c.Return(vm.Number(apply(c.Number(1), c.Number(2)))) }
}

func extreme(better func(candidate, best float64) bool) vm.Func {
	return func(c vm.Call) int {
		best := c.Number(1)
		for index := 2; index <= c.Count(); index++ {
			if candidate := c.Number(index); better(candidate, best) {
				best = candidate
			}
		}
		return c.Return(vm.Number(best))
	}
}

// log10 is exact for powers of ten, which scripts that count digits rely on.
// Go's gives 2.9999999999999996 for 1000.
func log10(number float64) float64 {
	result := math.Log10(number)
	if whole := math.Round(result); !math.IsInf(whole, 0) && math.Pow10(int(whole)) == number {
		return whole
	}
	return result
}

func splitFraction(c vm.Call) int {
	whole, fraction := math.Modf(c.Number(1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	return c.Return(vm.Number(whole), vm.Number(fraction))
}

// rand48 is POSIX's lrand48, which Redis uses so that a seed gives the same numbers
// everywhere. Its state carries over from one script to the next.
type rand48 struct{ state uint64 }

const (
	rand48Start      = 0x1234ABCD330E
	rand48Multiplier = 0x5DEECE66D
	rand48Increment  = 0xB
	rand48SeedLow    = 0x330E
	rand48Bits       = 48
)

func (r *rand48) seed(c vm.Call) int {
	r.state = uint64(uint32(c.Int(1)))<<16 | rand48SeedLow
	return 0
}

func (r *rand48) random(c vm.Call) int {
	r.state = (r.state*rand48Multiplier + rand48Increment) % (1 << rand48Bits)
	fraction := float64((r.state>>(rand48Bits-31))%math.MaxInt32) / math.MaxInt32
	var low, high int32
	switch c.Count() {
	case 0:
		return c.Return(vm.Number(fraction))
	case 1:
		low, high = 1, int32(c.Int(1))
	case 2:
		low, high = int32(c.Int(1)), int32(c.Int(2))
	default:
		panic(c.Errorf("wrong number of arguments"))
	}
	if low > high {
		panic(c.ArgError(c.Count(), "interval is empty"))
	}
	return c.Return(vm.Number(math.Floor(fraction*float64(high-low+1)) + float64(low)))
}
