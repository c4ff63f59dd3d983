package keys

import (
	"math"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
)

// randomKey expires the keys it meets until one is live. Where expired keys may
// not be deleted it settles for one of them in the end, as Redis does.
func randomKey(c *core.Call) error {
	const maxUndeletable = 100
	for undeletable := 0; c.Table().Len() > 0; {
		before := c.Table().Len()
		key := c.Table().Random(c.Random()).Key()
		live := c.Live(key)
		if c.Table().Len() == before {
			undeletable++
		}
		if live || undeletable == maxUndeletable {
			c.Out.Bulk(key)
			return nil
		}
	}
	c.Out.Null()
	return nil
}

func matchingKeys(c *core.Call) error {
	options := core.ScanOptions{Count: math.MaxInt}
	options.SetPattern(c.Args[1])
	names, _ := collect(c, 0, &options)
	replyNames(c, names)
	return nil
}

func scan(c *core.Call) error {
	cursor, err := c.Cursor(c.Args[1])
	if err != nil {
		return err
	}
	options, err := c.ParseScanOptions(c.Args[2:])
	if err != nil {
		return err
	}
	names, next := collect(c, uint32(cursor), &options)
	c.Out.Array(2)
	c.Out.BulkInt(int64(next))
	replyNames(c, names)
	return nil
}

func collect(c *core.Call, cursor uint32, options *core.ScanOptions) (names [][]byte, next uint32) {
	next = c.Table().Scan(cursor, options.Count, func(entry keyspace.Entry) {
		wanted := options.Type == nil || core.Is(options.Type, entry.Type().String())
		if wanted && !c.Expired(entry) && options.Matches(entry.Key()) {
			names = append(names, entry.Key())
		}
	})
	return names, next
}

func replyNames(c *core.Call, names [][]byte) {
	c.Out.Array(len(names))
	for _, name := range names {
		c.Out.Bulk(name)
	}
}
