package core

import (
	"fmt"
	"math"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/glob"
	"warmfront/internal/num"
)

// Is reports whether arg is word, which is in lower case, in any letter case.
func Is(arg []byte, word string) bool { return command.IsWord(arg, word) }

// Int parses an integer argument.
func Int(arg []byte) (int64, error) {
	value, ok := num.ParseInt(arg)
	if !ok {
		return 0, ErrNotInteger
	}
	return value, nil
}

// IntBetween parses an integer argument from low to high. For any other it
// returns complaint, or if that is "", Redis's general errors.
func IntBetween(arg []byte, low, high int64, complaint Error) (int64, error) {
	value, ok := num.ParseInt(arg)
	switch {
	case ok && low <= value && value <= high:
		return value, nil
	case complaint != "":
		return 0, complaint
	case !ok:
		return 0, ErrNotInteger
	}
	return 0, Error(fmt.Sprintf("ERR value is out of range, value must between %d and %d", low, high))
}

// Count parses an integer argument that must not be negative.
func Count(arg []byte) (int64, error) { return IntBetween(arg, 0, math.MaxInt64, ErrNotPositive) }

// Float parses a double argument.
func Float(arg []byte) (float64, error) {
	value, ok := num.ParseFloat(arg)
	if !ok {
		return 0, ErrNotFloat
	}
	return value, nil
}

// Decimal returns n as text that lives until the handler returns.
func (c *Call) Decimal(n int64) []byte {
	start := len(c.digits)
	c.digits = strconv.AppendInt(c.digits, n, 10)
	return c.digits[start:len(c.digits):len(c.digits)]
}

// Cursor parses the cursor of a command of the SCAN family.
func Cursor(arg []byte) (uint64, error) {
	cursor, ok := num.ParseCursor(arg)
	if !ok {
		return 0, Error("ERR invalid cursor")
	}
	return cursor, nil
}

// ScanOptions are the options of the SCAN family.
type ScanOptions struct {
	Count int
	Type  []byte // nil if not given

	pattern  []byte
	filtered bool
}

// ParseScanOptions reads what follows the cursor. Only SCAN itself allows TYPE.
func ParseScanOptions(args [][]byte, allowType bool) (ScanOptions, error) {
	const defaultCount = 10
	options := ScanOptions{Count: defaultCount}
	for ; len(args) >= 2; args = args[2:] {
		switch name, value := args[0], args[1]; {
		case Is(name, "count"):
			count, err := Int(value)
			if err != nil {
				return options, err
			}
			if count < 1 {
				return options, ErrSyntax
			}
			options.Count = int(min(count, math.MaxInt32))
		case Is(name, "match"):
			options.SetPattern(value)
		case allowType && Is(name, "type"):
			options.Type = append([]byte{}, value...)
		default:
			return options, ErrSyntax
		}
	}
	if len(args) > 0 {
		return options, ErrSyntax
	}
	return options, nil
}

// SetPattern sets the MATCH option.
func (o *ScanOptions) SetPattern(pattern []byte) {
	o.pattern, o.filtered = pattern, string(pattern) != "*"
}

// Matches reports whether name passes the MATCH option.
func (o *ScanOptions) Matches(name []byte) bool {
	return !o.filtered || glob.Match(o.pattern, name, false)
}

// TimeUnit says how a command states a time.
type TimeUnit struct {
	Seconds  bool // rather than milliseconds
	Relative bool // to now, rather than to the Unix epoch
}

// DeadlineFrom converts a stated time to Unix milliseconds.
func (c *Call) DeadlineFrom(amount int64, unit TimeUnit) (int64, error) {
	fits := true
	if unit.Seconds {
		fits = amount <= math.MaxInt64/millisPerSecond && amount >= math.MinInt64/millisPerSecond
		amount *= millisPerSecond
	}
	if fits && unit.Relative {
		amount, fits = num.Add(amount, c.Now())
	}
	if !fits {
		return 0, c.ExpireTimeError()
	}
	return amount, nil
}
