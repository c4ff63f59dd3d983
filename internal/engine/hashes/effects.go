package hashes

// Changes to fields reach the log and the replicas as HSET, HDEL and HPEXPIREAT.
// Redis 7.4 and Valkey 9 both have those, and Redis 7.0 has the two that leave no deadline.

import (
	"slices"

	"warmfront/internal/engine/core"
)

// announceDeleted ends a command's deletion of some fields, if there are any.
func announceDeleted(c *core.Call, fields [][]byte) {
	if len(fields) > 0 {
		c.Changed(c.Args[1], core.ClassHash, "hdel")
		propagate(c, "HDEL", fields)
	}
}

// announceTimed is announceDeleted for fields that were given a deadline.
func announceTimed(c *core.Call, fields [][]byte, deadline int64) {
	if len(fields) > 0 {
		c.Changed(c.Args[1], core.ClassHash, "hexpire")
		propagateDeadline(c, fields, deadline)
	}
}

// announcePersisted is announceDeleted for fields that lost their deadlines. They are sent as HSET,
// since Redis 8.0 ignores an HPERSIST that it replays after the old deadline, and loses the field.
func announcePersisted(c *core.Call, hash *Hash, fields [][]byte) {
	if len(fields) == 0 {
		return
	}
	if c.Propagating() {
		pairs := make([][]byte, 0, 2*len(fields))
		for _, field := range fields {
			value, _ := hash.get(field)
			pairs = append(pairs, field, value.AppendText(nil))
		}
		propagate(c, "HSET", pairs)
	}
	c.Changed(c.Args[1], core.ClassHash, "hpersist")
}

func propagateDeadline(c *core.Call, fields [][]byte, deadline int64) {
	propagate(c, "HPEXPIREAT", fields, c.Decimal(min(deadline, core.LatestFieldDeadline)), []byte("FIELDS"), c.Decimal(int64(len(fields))))
}

// propagateKept sends new values for fields that keep their deadlines, which HSET alone would remove.
func propagateKept(c *core.Call, hash *Hash, pairs [][]byte) {
	propagate(c, "HSET", pairs)
	for i := 0; i < len(pairs) && hash.timed(); i += 2 {
		if deadline := hash.deadline(pairs[i]); deadline != core.NoDeadline {
			propagateDeadline(c, pairs[i:i+1], deadline)
		}
	}
}

// propagate sends a command on the call's key, with the options before the list.
func propagate(c *core.Call, name string, list [][]byte, options ...[]byte) {
	if c.Propagating() {
		c.Propagate(name, slices.Concat(c.Args[1:2], options, list)...)
	}
}
