package collection

import (
	"math"
	"math/rand/v2"

	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

const (
	// shortestBulk is the size of an empty bulk string in a reply.
	shortestBulk = int64(len("$0\r\n\r\n"))
	// denseShare is the share of a collection, as its inverse, from which
	// considering every element is cheaper than remembering those picked.
	denseShare = 8
)

// ParsePickCount reads the count of SRANDMEMBER and its kin. A negative one allows repeats.
func ParsePickCount(arg []byte) (int64, error) {
	return core.IntBetween(arg, -math.MaxInt64, math.MaxInt64, "")
}

// Pick replies with an array of random picks among size elements. write is
// given each index, and adds width elements to the array.
func Pick(c *core.Call, size int, count int64, width int, write func(index int)) error {
	if size == 0 || count >= 0 {
		picks := int(min(max(count, 0), int64(size)))
		c.Out.Array(picks * width)
		pickDistinct(c.Random(), size, picks, write)
		return nil
	}
	if err := c.CheckReply(min(-count, math.MaxInt64/shortestBulk) * shortestBulk); err != nil {
		return err
	}
	c.Out.Array(int(-count) * width)
	for range -count {
		write(c.Random().IntN(size))
		if err := c.CheckReply(0); err != nil {
			return err
		}
	}
	return nil
}

// pickDistinct visits count different indexes below size. Every choice is equally likely.
func pickDistinct(random *rand.Rand, size, count int, visit func(index int)) {
	if count*denseShare >= size {
		for index := 0; count > 0; index++ {
			if random.IntN(size-index) < count {
				visit(index)
				count--
			}
		}
		return
	}
	picked := make(map[int]bool, count)
	for len(picked) < count {
		if index := random.IntN(size); !picked[index] {
			picked[index] = true
			visit(index)
		}
	}
}

// PairValue is a collection made of Pairs.
type PairValue interface {
	core.Value
	// AsPairs returns nil for a missing key.
	AsPairs() *Pairs
	// WriteValue writes a value as a reply shows it.
	WriteValue(c *core.Call, value listpack.Element)
	// ValueText returns a value as a scan shows it, possibly in scratch's storage.
	ValueText(c *core.Call, scratch []byte, value listpack.Element) []byte
}

// RandomPairs runs HRANDFIELD or ZRANDMEMBER, whose option to include values is the given word.
func RandomPairs[V PairValue](c *core.Call, option string) error {
	count, withValues, err := parseRandomPairs(c.Args[2:], option)
	if err != nil {
		return err
	}
	source, err := core.Read[V](c, c.Args[1])
	if err != nil {
		return err
	}
	pairs, mask := source.AsPairs(), maskOf(c, source)
	shown, place := pairs.Count()-mask.Hidden, func(index int) int { return index }
	if mask.Hidden > 0 {
		place = mask.chooser(c.Random(), pairs.Count(), count)
	}
	if len(c.Args) == 2 {
		var name listpack.Element
		if shown > 0 {
			name, _ = pairs.At(place(c.Random().IntN(shown)))
		}
		BulkOrNull(c.Out, name, shown > 0)
		return nil
	}
	if shown == 0 {
		c.Out.Array(0)
		return nil
	}
	width, at := 1, pairs.indexed()
	if withValues && !c.Out.RESP3 {
		width = 2
	}
	return Pick(c, shown, count, width, func(index int) {
		name, value := at(place(index))
		if withValues && c.Out.RESP3 {
			c.Out.Array(2)
		}
		if Bulk(c.Out, name); withValues {
			source.WriteValue(c, value)
		}
	})
}

func parseRandomPairs(args [][]byte, option string) (count int64, withValues bool, err error) {
	if len(args) == 0 {
		return 0, false, nil
	}
	if count, err = ParsePickCount(args[0]); err != nil || len(args) == 1 {
		return count, false, err
	}
	if len(args) > 2 || !core.Is(args[1], option) {
		return 0, false, core.ErrSyntax
	}
	if max(count, -count) > math.MaxInt64/2 {
		return 0, false, core.Error("ERR value is out of range")
	}
	return count, true, nil
}
