package difftest

import "warmfront/internal/format/rdb"

// Keys generates the commands on keys of any type and on whole databases.
func (catalog) Keys() Family {
	return Family{
		Forms: []string{
			"3x (DEL|UNLINK|EXISTS|EXISTS|TOUCH) <key>...",
			"2x TYPE <key>",
			"3x (RENAME|RENAMENX) <key> <key>",
			"3x COPY <key> <key> [DB <db>] [REPLACE]",
			"MOVE <key> <db>",
			"5x (EXPIRE <key> <seconds>|PEXPIRE <key> <milliseconds>|EXPIREAT <key> <unix-seconds>|PEXPIREAT <key> <unix-milliseconds>) [NX|XX|GT|LT] [XX|GT]",
			"(EXPIRE|PEXPIRE) <key> (0|-1) [NX|XX|GT|LT]",
			"4x (TTL|PTTL|EXPIRETIME|PEXPIRETIME|PERSIST) <key>",
			"KEYS (<pattern>|*|*t*)",
			"2x SCAN 0 COUNT 1000 [MATCH <pattern>] [TYPE (string|LIST|set|zset|hash|stream|other)]",
			"(RANDOMKEY|DBSIZE)",
			"(DUMP <key>|MEMORY USAGE <key> [SAMPLES <count>])",
			"OBJECT (FREQ|IDLETIME|REFCOUNT|ENCODING) <key>",
			"3x RESTORE <key> (0|0|<milliseconds>) <payload> [REPLACE] [IDLETIME <count>|FREQ <count>] [FREQ 5]",
			"RESTORE <key> <unix-milliseconds> <payload> ABSTTL [REPLACE]",
			"(PUBLISH|SPUBLISH) <member> <value>",
		},
		Words: map[string]Word{"payload": (*Gen).stringPayload},
		Rules: map[string]Rule{
			"TTL":             Near(clockTolerance / 1000),
			"EXPIRETIME":      Near(clockTolerance / 1000),
			"PTTL":            Near(clockTolerance),
			"PEXPIRETIME":     Near(clockTolerance),
			"KEYS":            Unordered(),
			"SCAN":            Scan(1),
			"RANDOMKEY":       Shape(),
			"DUMP":            Shape(),
			"MEMORY USAGE":    Shape(),
			"OBJECT IDLETIME": Shape(),
			"OBJECT REFCOUNT": Shape(),
		},
	}
}

// Databases generates the commands that move or drop a whole database. They are
// rare, so that the other families still meet data.
func (catalog) Databases() Family {
	return Family{Forms: []string{"(SWAPDB <db> <db>|DBSIZE|DBSIZE|DBSIZE|DBSIZE|((FLUSHDB|FLUSHALL) [SYNC|ASYNC]|DBSIZE|DBSIZE))"}}
}

// stringPayload returns the DUMP of a string, now and then with an unknown layout or a damaged checksum.
func (g *Gen) stringPayload() string {
	const unknownLayout = 100
	enc := rdb.Encoder{Buf: []byte{byte(rdb.TypeString)}}
	if g.OneIn(10) {
		enc.Buf[0] = unknownLayout
	}
	enc.String([]byte(g.Value()))
	payload := rdb.SealDump(enc.Buf)
	if g.OneIn(10) {
		payload[len(payload)-1]++
	}
	return string(payload)
}
