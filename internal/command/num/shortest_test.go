package num

import (
	"math"
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

func someDoubles(t *testing.T) []float64 {
	t.Helper()
	random := testkit.Rand(t)
	values := []float64{math.MaxFloat64, math.SmallestNonzeroFloat64, 0x1p-1022, 0x1p62, 0x1p63, 1e21, 1e22, 1e23, math.Inf(-1)}
	for range testkit.Size(3000, 100_000) {
		if anyBits := math.Float64frombits(random.Uint64()); !math.IsNaN(anyBits) {
			values = append(values, anyBits)
		}
		values = append(values, random.NormFloat64()*math.Pow10(random.IntN(40)-12), math.Ldexp(1, random.IntN(2000)-1000),
			float64(1+random.IntN(100_000))/math.Pow10(random.IntN(12)))
	}
	return values
}

func TestShortFloatsReadBackAsTheyWere(t *testing.T) {
	for _, value := range someDoubles(t) {
		text := AppendShortFloat(nil, value)
		if back, ok := ParseFloat(text); !ok || back != value {
			t.Fatalf("%v is written as %s", value, text)
		}
	}
}

func TestShortFloatsAreThoseOfRedis8AndValkey(t *testing.T) {
	for _, release := range []testkit.Stock{testkit.Redis8, testkit.Valkey9} {
		server, values := testkit.Dial(t, release.Start(t).Addr()), someDoubles(t)
		add := []string{"ZADD", "z"}
		for i, value := range values {
			add = append(add, strconv.FormatFloat(value, 'g', -1, 64), strconv.Itoa(i))
		}
		server.Do(add...)
		pairs := server.Value("ZRANGE", "z", "0", "-1", "WITHSCORES").Elems
		if len(pairs) != 2*len(values) {
			t.Fatalf("%s holds %d of %d scores", release, len(pairs)/2, len(values))
		}
		for ; len(pairs) > 0; pairs = pairs[2:] {
			i, _ := strconv.Atoi(string(pairs[0].Str))
			if got := AppendShortFloat(nil, values[i]); string(got) != string(pairs[1].Str) {
				t.Fatalf("%v is written as %s, and by %s as %s", values[i], got, release, pairs[1].Str)
			}
		}
	}
}
