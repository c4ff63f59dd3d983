package num

import (
	"math"
	"strings"
	"testing"
)

func TestIntegersMustBeCanonical(t *testing.T) {
	for text, want := range map[string]int64{"0": 0, "-7": -7, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64} {
		if got, ok := ParseInt([]byte(text)); !ok || got != want {
			t.Errorf("%q gave %d, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "-", "-0", "+1", "01", " 1", "1 ", "1.0", "9223372036854775808", "-9223372036854775809", "18446744073709551617"} {
		if _, ok := ParseInt([]byte(text)); ok {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestAddNoticesOverflow(t *testing.T) {
	for _, c := range []struct {
		a, b int64
		fits bool
	}{{math.MaxInt64, 1, false}, {math.MaxInt64, 0, true}, {math.MinInt64, -1, false}, {math.MinInt64, math.MaxInt64, true}, {-1, math.MinInt64, false}} {
		if _, fits := Add(c.a, c.b); fits != c.fits {
			t.Errorf("%d + %d fits: %v", c.a, c.b, fits)
		}
	}
}

func TestFloatsFollowC(t *testing.T) {
	for text, want := range map[string]string{
		"0.1": "0.10000000000000001", "-0": "-0", "+INF": "inf", "-infinity": "-inf", "0x10": "16", "0x1.8p1": "3",
		".5": "0.5", "5.": "5", "1e17": "1e+17", "1e16": "10000000000000000", "1e-5": "1.0000000000000001e-05", "0e999": "0",
	} {
		if value, ok := ParseFloat([]byte(text)); !ok || string(AppendFloat(nil, value)) != want {
			t.Errorf("%q gave %s, %v; want %s", text, AppendFloat(nil, value), ok, want)
		}
	}
	for _, text := range []string{"", " 1", "1 ", "nan", "1e400", "1e-400", "1_0", "0x", "1e", "1e+", ".", "1.2.3", "--1", "1\x00"} {
		if _, ok := ParseFloat([]byte(text)); ok {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestLooseFloatsAllowSpaceEmptinessAndOverflow(t *testing.T) {
	for text, want := range map[string]float64{"": 0, "\t  2": 2, "3\x00x": 3, "1e400": math.Inf(1), "1e-400": 0} {
		if got, ok := ParseLooseFloat([]byte(text)); !ok || got != want {
			t.Errorf("%q gave %v, %v", text, got, ok)
		}
	}
	if _, ok := ParseLooseFloat([]byte("nan")); ok {
		t.Error("NaN was accepted")
	}
}

func TestCursorsWrapAsInC(t *testing.T) {
	for text, want := range map[string]uint64{"": 0, "+07": 7, "-1": math.MaxUint64} {
		if got, ok := ParseCursor([]byte(text)); !ok || got != want {
			t.Errorf("%q gave %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{" 1", "x", "18446744073709551616"} {
		if _, ok := ParseCursor([]byte(text)); ok {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestExtendedSumsHave64BitsOfPrecision(t *testing.T) {
	for _, c := range []struct{ a, b, want string }{
		{"0.1", "0.2", "0.3"}, {"10.5", "-10.5", "0"}, {"-1e-30", "0", "0"}, {"5.0e3", "2.0e2", "5200"},
		{"9223372036854775807", "2", "9223372036854775809"}, {"inf", "1", ""}, {"1e4932", "1e4932", ""},
	} {
		a, aOK := ParseExtended([]byte(c.a))
		b, bOK := ParseExtended([]byte(c.b))
		got := ""
		if sum, finite := a.Add(b); finite {
			got = string(sum.Append(nil))
		}
		if !aOK || !bOK || got != c.want {
			t.Errorf("%s + %s gave %q, want %q", c.a, c.b, got, c.want)
		}
	}
	for _, text := range []string{"1e4933", "1e-5000", "1e99999999999999999999", "nan", strings.Repeat("0", maxExtendedText)} {
		if _, ok := ParseExtended([]byte(text)); ok {
			t.Errorf("%.30q was accepted", text)
		}
	}
}
