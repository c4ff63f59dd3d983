package geo_test

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func number(t *testing.T, v resp.Value) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(string(v.Str), 64)
	if err != nil {
		t.Fatalf("%s is not a number", testkit.Render(v))
	}
	return n
}

func TestSearchFindsWhatMeasuringEveryMemberFinds(t *testing.T) {
	const members = 200
	random := testkit.Rand(t)
	for _, center := range [][2]float64{{0, 0}, {13, 38}, {179.9, -20}, {-70, 67}} {
		h := enginetest.New(t)
		for i := range members {
			spread := math.Pow(10, -4*random.Float64())
			longitude := math.Remainder(center[0]+spread*(random.Float64()-0.5), 360)
			h.Expect(fmt.Sprintf("GEOADD g %f %f %d", longitude, center[1]+spread*(random.Float64()-0.5), i), "1")
		}
		for range 20 {
			from, radius := strconv.Itoa(random.IntN(members)), math.Round(math.Pow(10, 5*random.Float64()))
			var surely, possibly int // GEODIST rounds
			for i := range members {
				metres := number(t, h.Value("GEODIST", "g", from, strconv.Itoa(i)))
				if metres < radius {
					surely++
				}
				if metres <= radius {
					possibly++
				}
			}
			found := len(h.Value("GEOSEARCH", "g", "FROMMEMBER", from, "BYRADIUS", fmt.Sprint(radius), "m").Elems)
			if found < surely || found > possibly {
				t.Fatalf("near %v: %d members within %v m of %s, want %d", center, found, radius, from, surely)
			}
		}
	}
}

func TestStoredDistancesAreInTheUnitOfTheSearch(t *testing.T) {
	const degreeInKilometres = 6372.797560856 * math.Pi / 180
	h := enginetest.New(t)
	h.Expect("GEOADD g 10 20 here 10 21 north 10 30 far", "3")
	h.Expect("GEOSEARCHSTORE near g FROMMEMBER here BYBOX 300 300 km STOREDIST", "2")
	h.Expect("ZSCORE near here", `"0"`)
	if got := number(t, h.Value("ZSCORE", "near", "north")); math.Abs(got-degreeInKilometres) > 0.001 {
		t.Errorf("one degree north is stored as %v km, want %v", got, degreeInKilometres)
	}
}

func TestOneBadPositionAddsNothing(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("GEOADD g 1 1 good 1 86 bad", "-ERR invalid longitude,latitude pair 1.000000,86.000000")
	h.Expect("EXISTS g", "0")
}
