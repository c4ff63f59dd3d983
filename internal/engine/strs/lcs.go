package strs

import (
	"slices"

	"warmfront/internal/engine/core"
)

// redisCellBytes is what Redis spends per pair of positions. Its limit on that
// table also bounds the time LCS takes, so the same inputs are refused here.
const redisCellBytes = 4

type lcsOptions struct {
	length, indexes, withLengths bool
	minLength                    int64
}

// run is a stretch of the common subsequence that is contiguous in both strings.
type run struct{ first, second, length int }

func parseLCSOptions(args [][]byte) (options lcsOptions, err error) {
	for ; len(args) > 0 && err == nil; args = args[1:] {
		switch {
		case core.Is(args[0], "len"):
			options.length = true
		case core.Is(args[0], "idx"):
			options.indexes = true
		case core.Is(args[0], "withmatchlen"):
			options.withLengths = true
		case core.Is(args[0], "minmatchlen") && len(args) > 1:
			args = args[1:]
			options.minLength, err = core.Int(args[0])
		default:
			err = core.ErrSyntax
		}
	}
	if err == nil && options.length && options.indexes {
		err = core.Error("ERR If you want both the length and indexes, please just use IDX.")
	}
	return options, err
}

func lcs(c *core.Call) error {
	first, firstErr := c.ReadString(c.Args[1])
	second, secondErr := c.ReadString(c.Args[2])
	if firstErr != nil || secondErr != nil {
		return core.Error("ERR The specified keys must contain string values")
	}
	options, err := parseLCSOptions(c.Args[3:])
	if err != nil {
		return err
	}
	if int64(len(first)+1) > c.Options().MaxBulk/redisCellBytes/int64(len(second)+1) {
		return core.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}
	runs := commonRuns(first, second)
	var common []byte
	for _, r := range slices.Backward(runs) {
		common = append(common, first[r.first:r.first+r.length]...)
	}
	switch {
	case options.indexes:
		replyRuns(c, runs, len(common), options)
	case options.length:
		c.Out.Int(int64(len(common)))
	default:
		c.Out.Bulk(common)
	}
	return nil
}

// commonRuns returns a longest common subsequence as runs, from the last to the first.
func commonRuns(first, second []byte) []run {
	// The usual table of lengths is kept two rows at a time. For the way back, one
	// bit per cell says whether dropping a byte of first is strictly better.
	above, row := make([]uint32, len(second)+1), make([]uint32, len(second)+1)
	dropFirst := make([]byte, len(first)*len(second)/8+1)
	for i := range first {
		for j := range second {
			switch cell := i*len(second) + j; {
			case first[i] == second[j]:
				row[j+1] = above[j] + 1
			case above[j+1] > row[j]:
				row[j+1] = above[j+1]
				dropFirst[cell/8] |= 1 << (cell % 8)
			default:
				row[j+1] = row[j]
			}
		}
		above, row = row, above
	}
	var runs []run
	for i, j := len(first)-1, len(second)-1; i >= 0 && j >= 0; {
		length := 0
		for ; i >= 0 && j >= 0 && first[i] == second[j]; i, j = i-1, j-1 {
			length++
		}
		switch cell := i*len(second) + j; {
		case length > 0:
			runs = append(runs, run{i + 1, j + 1, length})
		case dropFirst[cell/8]&(1<<(cell%8)) != 0:
			i--
		default:
			j--
		}
	}
	return runs
}

func replyRuns(c *core.Call, runs []run, total int, options lcsOptions) {
	runs = slices.DeleteFunc(runs, func(r run) bool { return int64(r.length) < options.minLength })
	c.Out.Map(2)
	c.Out.BulkString("matches")
	c.Out.Array(len(runs))
	for _, r := range runs {
		if options.withLengths {
			c.Out.Array(3)
		} else {
			c.Out.Array(2)
		}
		for _, start := range [...]int{r.first, r.second} {
			c.Out.Array(2)
			c.Out.Int(int64(start))
			c.Out.Int(int64(start + r.length - 1))
		}
		if options.withLengths {
			c.Out.Int(int64(r.length))
		}
	}
	c.Out.BulkString("len")
	c.Out.Int(int64(total))
}
