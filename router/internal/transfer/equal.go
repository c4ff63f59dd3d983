package transfer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"
	"time"

	"warmfront/internal/format/rdb"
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
	if err != nil || b == nil || a.typeName != b.typeName || a.elements != b.elements && !a.fieldTTLs && !b.fieldTTLs {
		return false, err
	}
	first, err := a.content(ctx)
	if err != nil {
		return false, err
	}
	second, err := b.content(ctx)
	return err == nil && first.Same(second), err
}

type digest [sha256.Size]byte

// Content stands for a value: one digest for each element of a type without order, and
// otherwise one in all. Each has the Unix millisecond, by this process's clock, from which
// it may have expired, or 0.
type Content map[digest]int64

// ReadContent returns nil if the key is absent.
func ReadContent(ctx context.Context, conn node.Conn, key string) (Content, error) {
	v, err := inspect(ctx, conn, key)
	if err != nil || v == nil {
		return nil, err
	}
	return v.content(ctx)
}

// Same reports whether two values differ only in fields whose time is up.
func (c Content) Same(other Content) bool { return c.within(other) && other.within(c) }

func (c Content) within(other Content) bool {
	const slack = time.Second // for two servers' clocks
	now := time.Now().Add(slack).UnixMilli()
	for element, expiry := range c {
		if _, shared := other[element]; !shared && (expiry == 0 || expiry > now) {
			return false
		}
	}
	return true
}

func (v *value) content(ctx context.Context) (Content, error) {
	if !v.inPieces {
		payload, err := node.Ask(node.Patiently(ctx), v.conn, "DUMP", v.key)
		if oldest, err := rdb.Convert(payload.Str, rdb.Version62); err == nil { // what every server keeps of it
			payload.Str = oldest
		}
		return Content{sha256.Sum256(payload.Str): 0}, err
	}
	all, whole := Content{}, sha256.New()
	err := v.pieces(ctx, func(piece []string) error {
		if v.byCursor {
			return v.addElements(ctx, all, piece)
		}
		for _, element := range piece {
			fmt.Fprint(whole, len(element), ":", element)
		}
		return nil
	})
	all[digest(whole.Sum(nil))] = 0
	return all, err
}

func (v *value) addElements(ctx context.Context, all Content, piece []string) error {
	width := 2
	if v.typeName == "set" {
		width = 1
	}
	expiries := make([]int64, len(piece)/width)
	if v.fieldTTLs {
		now := time.Now().UnixMilli()
		deadlines, err := v.expiries(ctx, piece)
		if err != nil {
			return err
		}
		serverNow, told, err := clockOf(ctx, v.conn)
		if err != nil {
			return err
		}
		if !told {
			serverNow = now
		}
		for i, deadline := range deadlines {
			if deadline != noExpiry {
				expiries[i] = now + min(max(deadline-serverNow, 0), now)
			}
		}
	}
	for i, expiry := range expiries {
		element := piece[i*width:][:width]
		if score, err := strconv.ParseFloat(element[0], 64); err == nil && v.typeName == "zset" {
			element[0] = fmt.Sprint(score) // servers spell scores differently
		}
		all[sha256.Sum256(fmt.Appendf(nil, "%q", element))] = expiry
	}
	return nil
}
