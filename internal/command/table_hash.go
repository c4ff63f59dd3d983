package command

func hashCommands() []Spec {
	return []Spec{
		row(HDel, "hdel", -3, RouteKey, FlagWrite|FlagFast, CategoryHash, "Removes fields", key(1, trims)),
		row(HExists, "hexists", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Tells whether a field exists", key(1, inspects)),
		row(HGet, "hget", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Reads a field", key(1, reads)),
		row(HGetAll, "hgetall", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Reads every field with its value", key(1, reads)),
		row(HIncrBy, "hincrby", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Adds to an integer field", key(1, readsAndUpdates)),
		row(HIncrByFloat, "hincrbyfloat", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Adds to a decimal field", key(1, readsAndUpdates)),
		row(HKeys, "hkeys", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Lists the field names", key(1, reads)),
		row(HLen, "hlen", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Counts the fields", key(1, inspects)),
		row(HMGet, "hmget", -3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Reads several fields", key(1, reads)),
		row(HMSet, "hmset", -4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Older form of HSET", key(1, updates)),
		row(HRandField, "hrandfield", -2, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryHash, "Picks fields at random", key(1, reads)),
		row(HScan, "hscan", -3, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryHash, "Walks the fields with a cursor", key(1, reads)),
		row(HSet, "hset", -4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Writes fields", key(1, updates)),
		row(HSetNX, "hsetnx", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Writes a field if it is missing", key(1, adds)),
		row(HStrLen, "hstrlen", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Measures a field's value", key(1, inspects)),
		row(HVals, "hvals", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Lists the values", key(1, reads)),
	}
}
