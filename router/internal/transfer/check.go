package transfer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"warmfront/router/internal/node"
)

// Checker finds the keys that a transfer would have to leave, and writes nothing.
type Checker struct {
	From, To node.Conn
	Fit      *Fit

	fitting []string // the types, other than hashes, of which a key has been seen to fit
}

// Narrower reports whether To accepts shorter payloads than From.
func (c *Checker) Narrower(ctx context.Context) (bool, error) {
	given, err := longestPayload(ctx, c.From)
	if err != nil {
		return false, err
	}
	taken, err := c.Fit.longest(ctx, c.To)
	return taken < given, err
}

// FieldsAtRisk reports whether From may have a field whose deadline To cannot be given.
func (c *Checker) FieldsAtRisk(ctx context.Context) (bool, error) {
	hashes, err := takeCensus(ctx, c.From)
	if err != nil || hashes == noneExpire {
		return false, err
	}
	given, err := c.Fit.givenLatest(ctx, c.From)
	if err != nil || given == 0 {
		return err == nil && hashes == someMayExpire, err
	}
	taken, err := c.Fit.latest(ctx, c.To)
	if err != nil || taken < given {
		return err == nil, err
	}
	return c.Fit.deniesDeadlines(ctx, c.To)
}

// Check returns a *Misfit for one of the keys, if there is any.
func (c *Checker) Check(ctx context.Context, keys []string) error {
	types, err := node.Run(ctx, c.From, each(keys, "TYPE")...)
	if err != nil {
		return err
	}
	var hashes, whole, wholeTypes []string
	for i, key := range keys {
		typeName := string(types[i].Str)
		if _, inPieces := kindOf(typeName); typeName == "hash" {
			hashes = append(hashes, key)
		} else if !inPieces && typeName != "none" {
			whole, wholeTypes = append(whole, key), append(wholeTypes, typeName)
		}
	}
	if err := c.checkWhole(ctx, whole, wholeTypes); err != nil || len(hashes) == 0 {
		return err
	}
	return c.checkHashes(ctx, hashes)
}

// checkWhole is for keys that can go only by DUMP. It tries one of each type, and any that may be too long.
func (c *Checker) checkWhole(ctx context.Context, keys, types []string) error {
	if len(keys) == 0 {
		return nil
	}
	sizes, err := Sizes(ctx, c.From, keys)
	if err != nil {
		return err
	}
	longest, err := c.Fit.longest(ctx, c.To)
	order := make([]int, len(keys))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(sizes[a], sizes[b]) }) // DUMP pauses a server
	for _, i := range order {
		if err != nil || slices.Contains(c.fitting, types[i]) && sizes[i] < longest {
			continue
		}
		var values []dumped
		if values, err = dump(node.Patiently(ctx), c.From, -1, keys[i:i+1]); len(values) > 0 {
			if err = c.Fit.adaptValue(node.Patiently(ctx), c.From, c.To, &values[0]); err == nil && !slices.Contains(c.fitting, types[i]) {
				c.fitting = append(c.fitting, types[i])
			}
		}
	}
	return err
}

func (c *Checker) checkHashes(ctx context.Context, keys []string) error {
	if atRisk, err := c.FieldsAtRisk(ctx); err != nil || !atRisk {
		return err
	}
	batches, suspects, err := weigh(ctx, c.From, keys)
	for i := 0; err == nil && i < len(batches); i++ {
		var values []dumped
		values, err = dump(ctx, c.From, -1, batches[i].keys)
		for _, value := range values {
			if !HasFieldTTLs(value.payload) {
				continue
			}
			if _, left, err := c.Fit.adapt(ctx, c.From, c.To, []dumped{value}); err != nil || len(left) > 0 { // it would go in pieces
				suspects = append(suspects, value.key)
			}
		}
	}
	for i := 0; err == nil && i < len(suspects); i++ {
		err = c.checkFields(ctx, suspects[i])
	}
	return err
}

func (c *Checker) checkFields(ctx context.Context, key string) error {
	v, err := inspect(ctx, c.From, key)
	if err == nil && v != nil && v.fieldTTLs {
		err = v.pieces(ctx, func(piece []string) error {
			_, err := c.Fit.fieldWrites(ctx, v, c.To, "", piece)
			return err
		})
	}
	if refusal, refused := errors.AsType[*node.Refusal](err); refused && refusal.HasCode("WRONGTYPE") {
		return nil // a client has replaced it
	}
	return err
}
