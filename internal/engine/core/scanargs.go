package core

import (
	"math"

	"warmfront/internal/command/glob"
	"warmfront/internal/command/num"
)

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
