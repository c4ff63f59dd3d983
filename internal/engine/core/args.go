package core

import (
	"fmt"
	"math"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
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
func Count(arg []byte) (int64, error) {
	return IntBetween(arg, 0, math.MaxInt64, "ERR value is out of range, must be positive")
}

// NonNegative is Count for commands that keep complaint for a negative
// number, and answer ErrNotInteger to anything else.
func NonNegative(arg []byte, complaint Error) (int64, error) {
	value, err := Int(arg)
	if err == nil && value < 0 {
		return 0, complaint
	}
	return value, err
}

// Float parses a double argument.
func (c *Call) Float(arg []byte) (float64, error) {
	value, ok := c.ParseFloat(arg)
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
