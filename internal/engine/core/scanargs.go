package core

import (
	"math"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
	"warmfront/internal/command/num"
)

// Cursor parses the cursor of a command of the SCAN family.
func (c *Call) Cursor(arg []byte) (uint64, error) {
	cursor, ok := num.ParseCursorAt(arg, c.Level())
	if !ok {
		return 0, Error("ERR invalid cursor")
	}
	return cursor, nil
}

// ScanOptions are the options of the SCAN family.
type ScanOptions struct {
	Count int
	Type  []byte // nil if not given
	// NamesOnly is NOVALUES for HSCAN, and Valkey's NOSCORES for ZSCAN.
	NamesOnly bool

	pattern  []byte
	filtered bool
}

// ParseScanOptions reads what follows the cursor. Only SCAN itself allows TYPE.
func (c *Call) ParseScanOptions(args [][]byte) (ScanOptions, error) {
	const defaultCount = 10
	options := ScanOptions{Count: defaultCount}
	for id := c.Spec.ID; len(args) > 0; args = args[1:] {
		switch name := args[0]; {
		case id == command.HScan && Is(name, "novalues"), id == command.ZScan && Is(name, "noscores"):
			options.NamesOnly = true
		case Is(name, "novalues") && c.Level().RevisedErrors():
			return options, Error("ERR NOVALUES option can only be used in HSCAN")
		case len(args) == 1:
			return options, ErrSyntax
		case Is(name, "count"):
			args = args[1:]
			count, err := Int(args[0])
			if err != nil {
				return options, err
			}
			if count < 1 {
				return options, ErrSyntax
			}
			options.Count = int(min(count, math.MaxInt32))
		case Is(name, "match"):
			args = args[1:]
			options.SetPattern(args[0])
		case id == command.Scan && Is(name, "type"):
			args = args[1:]
			options.Type = append([]byte{}, args[0]...)
		default:
			return options, ErrSyntax
		}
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
