package hashes

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// readField looks up the key and field that a command names.
func readField(c *core.Call) (value listpack.Element, found bool, err error) {
	hash, err := read(c, c.Args[1], c.Args[2:3])
	value, found = hash.live(c, c.Args[2])
	return value, found, err
}

func hget(c *core.Call) error {
	value, found, err := readField(c)
	collection.BulkOrNull(c.Out, value, found)
	return err
}

func hexists(c *core.Call) error {
	_, found, err := readField(c)
	c.ReplyFlag(found)
	return err
}

func hstrlen(c *core.Call) error {
	var digits [listpack.MaxIntText]byte
	value, _, err := readField(c)
	c.Out.Int(int64(len(value.Text(digits[:]))))
	return err
}

func hmget(c *core.Call) error {
	hash, err := read(c, c.Args[1], c.Args[2:])
	if err != nil {
		return err
	}
	return replyValues(c, hash, c.Args[2:])
}

func replyValues(c *core.Call, hash *Hash, fields [][]byte) error {
	c.Out.Array(len(fields))
	for _, field := range fields {
		value, found := hash.live(c, field)
		collection.BulkOrNull(c.Out, value, found)
		if err := c.CheckReply(0); err != nil {
			return err
		}
	}
	return nil
}

func hlen(c *core.Call) error {
	hash, err := core.Read[*Hash](c, c.Args[1])
	mask := hash.Expire(c, c.Args[1])
	c.Out.Int(int64(hash.Len() - mask.Hidden))
	return err
}

// listing is HKEYS, HVALS or HGETALL, by what it includes.
type listing struct{ fields, values bool }

func (l listing) run(c *core.Call) error {
	hash, err := core.Read[*Hash](c, c.Args[1])
	mask := hash.Expire(c, c.Args[1])
	if l.fields && l.values {
		c.Out.Map(hash.Len() - mask.Hidden)
	} else {
		c.Out.Array(hash.Len() - mask.Hidden)
	}
	if hash == nil {
		return err
	}
	index := -1
	for field, value := range hash.Stored() {
		if index++; mask.Covers(index) {
			continue
		}
		if l.fields {
			collection.Bulk(c.Out, field)
		}
		if l.values {
			collection.Bulk(c.Out, value)
		}
	}
	return nil
}

func hrandfield(c *core.Call) error { return collection.RandomPairs[*Hash](c, "withvalues") }
