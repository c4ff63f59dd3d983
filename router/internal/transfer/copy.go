package transfer

import (
	"context"
	"errors"
	"slices"

	"warmfront/router/internal/node"
)

// Name is a key's name on the server that has it, and on the one that is to get a copy.
type Name struct{ From, To string }

// Outcome is how the copying of one key ended.
type Outcome uint8

// The outcomes.
const (
	Absent   Outcome = iota // there was nothing to copy
	Copied                  // with its expiry
	Equal                   // the same value was there already
	Occupied                // another value is there, and stays
	Unfit                   // the other server cannot hold it
)

// Copy copies keys of any size, each named once, and neither overwrites nor deletes any.
// misfit explains one of those that are Unfit.
func Copy(ctx context.Context, from, to node.Conn, fit *Fit, names []Name) (outcomes []Outcome, misfit *Misfit, err error) {
	c := &copier{from: from, to: to, fit: fit, names: map[string]string{}, outcomes: map[string]Outcome{}}
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i], c.names[name.From] = name.From, name.To
	}
	for keys := range slices.Chunk(keys, BatchKeys) {
		if err := c.copy(ctx, keys); err != nil {
			return nil, nil, err
		}
	}
	outcomes = make([]Outcome, len(keys))
	for i, key := range keys {
		outcomes[i] = c.outcomes[key]
	}
	return outcomes, c.misfit, nil
}

type copier struct {
	from, to node.Conn
	fit      *Fit
	misfit   *Misfit
	names    map[string]string
	outcomes map[string]Outcome
}

func (c *copier) copy(ctx context.Context, keys []string) error {
	batches, large, err := weigh(ctx, c.from, keys)
	for i := 0; err == nil && i < len(batches); i++ {
		var left []*Misfit
		left, err = c.copyWhole(ctx, batches[i].keys)
		large = append(large, keysOf(left)...)
	}
	for i := 0; err == nil && i < len(large); i++ {
		err = c.copyLarge(ctx, large[i])
		if misfit, ok := errors.AsType[*Misfit](err); ok {
			c.outcomes[large[i]], c.misfit, err = Unfit, misfit, nil
		}
	}
	return err
}

func (c *copier) copyWhole(ctx context.Context, keys []string) (left []*Misfit, err error) {
	values, err := dump(ctx, c.from, -1, keys)
	if err == nil {
		values, left, err = c.fit.adapt(ctx, c.from, c.to, values)
	}
	if err != nil {
		return nil, err
	}
	restores := make([][]string, len(values))
	for i, value := range values {
		restores[i] = value.restoreAs(c.names[value.key])
	}
	replies, err := c.to.Do(ctx, restores...)
	for i := 0; err == nil && i < len(values); i++ {
		switch key := values[i].key; {
		case node.Refuses(replies[i], "BUSYKEY"):
			err = c.compare(ctx, key)
		case refusesPayload(replies[i]):
			left = append(left, unreadable(&values[i]))
		default:
			c.outcomes[key], err = Copied, node.Check(restores[i], replies[i])
		}
	}
	return left, err
}

func (c *copier) compare(ctx context.Context, key string) error {
	same, err := equal(ctx, c.from, c.to, Name{key, c.names[key]})
	if c.outcomes[key] = Occupied; same {
		c.outcomes[key] = Equal
	}
	return err
}

func (c *copier) copyLarge(ctx context.Context, key string) error {
	for {
		v, err := inspect(ctx, c.from, key)
		if err != nil || v == nil {
			return err
		}
		if !v.inPieces {
			left, err := c.copyWhole(node.Patiently(ctx), []string{key})
			if len(left) > 0 {
				return left[0]
			}
			return err
		}
		if err := c.copyInPieces(ctx, v); !errors.Is(err, errOvertaken) {
			return err
		}
	}
}

func (c *copier) copyInPieces(ctx context.Context, v *value) error {
	name := c.names[v.key]
	replies, err := node.Run(ctx, c.to, []string{"UNWATCH"}, []string{"WATCH", name}, []string{"EXISTS", name})
	if err != nil {
		return err
	}
	if replies[2].Int > 0 {
		return c.compare(ctx, v.key)
	}
	return v.assemble(ctx, c.to, c.fit, name, func(commands [][]string) error {
		results, err := transact(ctx, c.to, commands)
		if err == nil {
			err = checkNaming(commands, results)
		}
		if err == nil {
			c.outcomes[v.key] = Copied
		}
		return err
	})
}
