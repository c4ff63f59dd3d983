package config

import "math"

// Encodings is the sizes up to which collections stay packed.
type Encodings struct {
	HashMaxListpackEntries int
	HashMaxListpackValue   int
	ListMaxListpackSize    int
	SetMaxIntsetEntries    int
	SetMaxListpackEntries  int
	SetMaxListpackValue    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	HLLSparseMaxBytes      int
	StreamNodeMaxBytes     int
	StreamNodeMaxEntries   int
}

func (e *Encodings) directives() []directive {
	count := func(field *int) value { return integer(field, 0, maxInt64) }
	bytes := func(field *int) value { return size(field, 0, maxInt64) }
	return []directive{
		declare("hash-max-listpack-entries hash-max-ziplist-entries", storing, live, count(&e.HashMaxListpackEntries), "512",
			"Most fields in a packed hash."),
		declare("hash-max-listpack-value hash-max-ziplist-value", storing, live, bytes(&e.HashMaxListpackValue), "64",
			"Longest field or value in a packed hash."),
		declare("list-max-listpack-size list-max-ziplist-size", storing, live, integer(&e.ListMaxListpackSize, math.MinInt32, maxInt32), "-2",
			"Elements in each chunk of a list; -1 to -5 mean 4, 8, 16, 32 and 64 KB."),
		declare("set-max-intset-entries", storing, live, count(&e.SetMaxIntsetEntries), "512", "Most members in a packed set of integers."),
		declare("set-max-listpack-entries", storing, live, count(&e.SetMaxListpackEntries), "128",
			"Most members in a set that command-level 7.4 reports as a listpack."),
		declare("set-max-listpack-value", storing, live, bytes(&e.SetMaxListpackValue), "64",
			"Longest member in a set that command-level 7.4 reports as a listpack."),
		declare("zset-max-listpack-entries zset-max-ziplist-entries", storing, live, count(&e.ZSetMaxListpackEntries), "128",
			"Most members in a packed sorted set."),
		declare("zset-max-listpack-value zset-max-ziplist-value", storing, live, bytes(&e.ZSetMaxListpackValue), "64",
			"Longest member in a packed sorted set."),
		declare("hll-sparse-max-bytes", storing, live, bytes(&e.HLLSparseMaxBytes), "3000", "Largest sparse HyperLogLog."),
		declare("stream-node-max-bytes", storing, live, bytes(&e.StreamNodeMaxBytes), "4096", "Size of each node of a stream; 0 is no limit."),
		declare("stream-node-max-entries", storing, live, count(&e.StreamNodeMaxEntries), "100", "Entries in each node of a stream; 0 is no limit."),
	}
}
