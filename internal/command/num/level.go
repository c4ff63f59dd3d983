package num

import (
	"bytes"

	"warmfront/internal/command/dialect"
)

// AppendDouble appends a double as a server at that level replies with it.
func AppendDouble(dst []byte, value float64, level dialect.Level) []byte {
	if level.ShortDoubles() {
		return AppendShortFloat(dst, value)
	}
	return AppendFloat(dst, value)
}

// IsDecimal reports whether a number that has been parsed has no space before it, and is not hexadecimal.
func IsDecimal(text []byte) bool { return !bytes.ContainsAny(untilNUL(text), spaces+"xX") }

// ParseCursorAt is ParseCursor for a server at that level.
func ParseCursorAt(text []byte, level dialect.Level) (uint64, bool) {
	if !level.UnsignedCursors() {
		return ParseCursor(text)
	}
	if n, ok := ParseInt(text); ok {
		return uint64(n), n >= 0
	}
	text = bytes.TrimLeft(untilNUL(text), spaces)
	cursor, ok := ParseCursor(text)
	return cursor, ok && len(text) > 0
}
