package command

func hashCommands() []Spec {
	return []Spec{
		row(HDel, "hdel", -3, RouteKey, FlagWrite|FlagFast, CategoryHash, "Removes fields", key(1, trims)),
		row(HExists, "hexists", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Tells whether a field exists", key(1, inspects)),
		row(HExpire, "hexpire", -6, RouteKey, FlagWrite|FlagFast, CategoryHash, "Sets fields' time to live in seconds", key(1, updates)),
		row(HExpireAt, "hexpireat", -6, RouteKey, FlagWrite|FlagFast, CategoryHash, "Sets fields' expiry time in Unix seconds", key(1, updates)),
		row(HExpireTime, "hexpiretime", -5, RouteKey, FlagReadOnly|FlagFast, CategoryHash, "Reads fields' expiry time in Unix seconds", key(1, reads)),
		row(HGet, "hget", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Reads a field", key(1, reads)),
		row(HGetAll, "hgetall", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Reads every field with its value", key(1, reads)),
		row(HGetDel, "hgetdel", -5, RouteKey, FlagWrite|FlagFast, CategoryHash, "Reads fields and removes them", key(1, takes)),
		row(HGetEx, "hgetex", -5, RouteKey, FlagWrite|FlagFast, CategoryHash, "Reads fields and changes their time to live", key(1, readsAndUpdates)),
		row(HIncrBy, "hincrby", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Adds to an integer field", key(1, readsAndUpdates)),
		row(HIncrByFloat, "hincrbyfloat", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Adds to a decimal field", key(1, readsAndUpdates)),
		row(HKeys, "hkeys", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Lists the field names", key(1, reads)),
		row(HLen, "hlen", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Counts the fields", key(1, inspects)),
		row(HMGet, "hmget", -3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Reads several fields", key(1, reads)),
		row(HMSet, "hmset", -4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Older form of HSET", key(1, updates)),
		row(HPersist, "hpersist", -5, RouteKey, FlagWrite|FlagFast, CategoryHash, "Removes fields' time to live", key(1, updates)),
		row(HPExpire, "hpexpire", -6, RouteKey, FlagWrite|FlagFast, CategoryHash, "Sets fields' time to live in milliseconds", key(1, updates)),
		row(HPExpireAt, "hpexpireat", -6, RouteKey, FlagWrite|FlagFast, CategoryHash, "Sets fields' expiry time in Unix milliseconds", key(1, updates)),
		row(HPExpireTime, "hpexpiretime", -5, RouteKey, FlagReadOnly|FlagFast, CategoryHash, "Reads fields' expiry time in Unix milliseconds", key(1, reads)),
		row(HPTTL, "hpttl", -5, RouteKey, FlagReadOnly|FlagFast|FlagRandomOutput, CategoryHash, "Reads fields' time to live in milliseconds", key(1, reads)),
		row(HRandField, "hrandfield", -2, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryHash, "Picks fields at random", key(1, reads)),
		row(HScan, "hscan", -3, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryHash, "Walks the fields with a cursor", key(1, reads)),
		row(HSet, "hset", -4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Writes fields", key(1, updates)),
		row(HSetEx, "hsetex", -6, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Writes fields with a time to live", key(1, updates)),
		row(HSetNX, "hsetnx", 4, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHash, "Writes a field if it is missing", key(1, adds)),
		row(HStrLen, "hstrlen", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryHash, "Measures a field's value", key(1, inspects)),
		row(HTTL, "httl", -5, RouteKey, FlagReadOnly|FlagFast|FlagRandomOutput, CategoryHash, "Reads fields' time to live in seconds", key(1, reads)),
		row(HVals, "hvals", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategoryHash, "Lists the values", key(1, reads)),
	}
}
