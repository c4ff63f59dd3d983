package bitmaps

import (
	"crypto/subtle"
	"encoding/binary"

	"warmfront/internal/engine/core"
)

// operator folds an operand into a result that is at least as long. Operands are padded with zeros.
type operator func(result, operand []byte)

func and(result, operand []byte) {
	clear(result[len(operand):])
	foldWords(result, operand, func(a, b uint64) uint64 { return a & b })
}

func or(result, operand []byte) {
	foldWords(result, operand, func(a, b uint64) uint64 { return a | b })
}

func xor(result, operand []byte) { subtle.XORBytes(result, result, operand) }

func foldWords(result, operand []byte, fold func(a, b uint64) uint64) {
	order := binary.LittleEndian
	for ; len(operand) >= wordBytes; result, operand = result[wordBytes:], operand[wordBytes:] {
		order.PutUint64(result, fold(order.Uint64(result), order.Uint64(operand)))
	}
	for i, b := range operand {
		result[i] = byte(fold(uint64(result[i]), uint64(b)))
	}
}

// parseOperator returns nil for NOT.
func parseOperator(name []byte, operands int) (operator, error) {
	switch {
	case core.Is(name, "and"):
		return and, nil
	case core.Is(name, "or"):
		return or, nil
	case core.Is(name, "xor"):
		return xor, nil
	case !core.Is(name, "not"):
		return nil, core.ErrSyntax
	case operands != 1:
		return nil, core.Error("ERR BITOP NOT must be called with a single source key.")
	}
	return nil, nil
}

func bitOp(c *core.Call) error {
	destination, keys := c.Args[2], c.Args[3:]
	fold, err := parseOperator(c.Args[1], len(keys))
	if err != nil {
		return err
	}
	operands, longest := make([][]byte, len(keys)), 0
	for i, key := range keys {
		if operands[i], err = c.ReadString(key); err != nil {
			return err
		}
		longest = max(longest, len(operands[i]))
	}
	c.Out.Int(int64(longest))
	if longest == 0 {
		c.Delete(destination)
		return nil
	}
	result := make([]byte, longest)
	copy(result, operands[0])
	if fold == nil {
		foldWords(result, result, func(a, _ uint64) uint64 { return ^a })
	}
	for _, operand := range operands[1:] {
		fold(result, operand)
	}
	text, _ := c.WriteString(destination) // any type is replaced
	text.Set(result, core.FormEdited, core.NoDeadline)
	c.Changed(destination, core.ClassString, "set")
	return nil
}
