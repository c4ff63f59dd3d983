package config

import (
	"errors"
	"strings"
)

// Budget is a size, or if Percent is set a share of maxmemory.
type Budget struct {
	Bytes   int64
	Percent int64
}

func budget(field *Budget) value {
	return scalar(field, "SIZE|N%", parseBudget, func(b Budget) string {
		if b.Percent > 0 {
			return decimal(b.Percent) + "%"
		}
		return decimal(b.Bytes)
	})
}

func parseBudget(word string) (Budget, error) {
	var b Budget
	var err error
	if digits, isShare := strings.CutSuffix(word, "%"); isShare {
		b.Percent, err = parseInteger(digits, 0, maxInt64)
	} else {
		b.Bytes, err = parseBytes(word)
	}
	switch {
	case err != nil:
		return b, errors.New("argument must be a memory or percent value")
	case b.Percent > 100:
		return b, errors.New("percentage argument must be less or equal to 100")
	}
	return b, nil
}

// BufferLimit returns buffer-budget in bytes; 0 is no limit. As in Redis, a share of no
// maxmemory is no limit, and a share of a tiny one still lets clients work.
func (s *Settings) BufferLimit() int64 {
	const leastShare = 128 * kib
	if s.BufferBudget.Percent == 0 || s.MaxMemory == 0 {
		return s.BufferBudget.Bytes
	}
	return max(s.MaxMemory/100*s.BufferBudget.Percent, leastShare)
}
