package transfer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"strconv"

	"warmfront/router/internal/node"
)

// equal reports whether two servers have the same value, expiry apart. Payloads alone
// would not do: those of equal sets or hashes may differ in order or encoding.
func equal(ctx context.Context, from, to node.Conn, name Name) (bool, error) {
	a, err := inspect(ctx, from, name.From)
	if err != nil || a == nil {
		return false, err
	}
	b, err := inspect(ctx, to, name.To)
	if err != nil || b == nil || a.typeName != b.typeName || a.elements != b.elements {
		return false, err
	}
	first, err := a.digests(ctx)
	if err != nil {
		return false, err
	}
	second, err := b.digests(ctx)
	return err == nil && maps.Equal(first, second), err
}

type digest [sha256.Size]byte

// digests returns one digest for each element of a type without order, and otherwise one in all.
func (v *value) digests(ctx context.Context) (map[digest]bool, error) {
	all, whole := map[digest]bool{}, sha256.New()
	if !v.inPieces {
		payload, err := node.Ask(node.Patiently(ctx), v.conn, "DUMP", v.key)
		return map[digest]bool{sha256.Sum256(payload.Str): true}, err
	}
	width := 2
	if v.typeName == "set" {
		width = 1
	}
	err := v.pieces(ctx, func(piece []string) error {
		for i := 0; !v.byCursor && i < len(piece); i++ {
			fmt.Fprint(whole, len(piece[i]), ":", piece[i])
		}
		for i := 0; v.byCursor && i+width <= len(piece); i += width {
			if score, err := strconv.ParseFloat(piece[i], 64); err == nil && v.typeName == "zset" {
				piece[i] = fmt.Sprint(score) // servers spell scores differently
			}
			all[sha256.Sum256(fmt.Appendf(nil, "%q", piece[i:i+width]))] = true
		}
		return nil
	})
	all[digest(whole.Sum(nil))] = true
	return all, err
}
