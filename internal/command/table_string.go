package command

func stringCommands() []Spec {
	return []Spec{
		row(Append, "append", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Adds bytes to the end of a string", key(1, adds)),
		row(Decr, "decr", 2, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Subtracts one from an integer", key(1, readsAndUpdates)),
		row(DecrBy, "decrby", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Subtracts an amount from an integer", key(1, readsAndUpdates)),
		row(DelIfEq, "delifeq", 3, RouteKey, FlagWrite|FlagFast, CategoryString, "Deletes a string if it has a given value", key(1, removes)),
		row(Get, "get", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryString, "Reads a string", key(1, reads)),
		row(GetDel, "getdel", 2, RouteKey, FlagWrite|FlagFast, CategoryString, "Reads a string and deletes it", key(1, takes)),
		row(GetEx, "getex", -2, RouteKey, FlagWrite|FlagFast, CategoryString, "Reads a string and changes its expiry", key(1, readsAndUpdates)),
		row(GetRange, "getrange", 4, RouteKey, FlagReadOnly|FlagCacheable, CategoryString, "Reads part of a string", key(1, reads)),
		row(GetSet, "getset", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Swaps in a new string and gives back the old one", key(1, readsAndUpdates)),
		row(Incr, "incr", 2, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Adds one to an integer", key(1, readsAndUpdates)),
		row(IncrBy, "incrby", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Adds an amount to an integer", key(1, readsAndUpdates)),
		row(IncrByFloat, "incrbyfloat", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Adds an amount to a decimal number", key(1, readsAndUpdates)),
		row(LCS, "lcs", -3, RouteGather, FlagReadOnly, CategoryString, "Finds the longest subsequence that two strings share", key(1, reads).through(1)),
		row(MGet, "mget", -2, RouteSplit, FlagReadOnly|FlagFast, CategoryString, "Reads several strings", key(1, reads).through(-1)),
		row(MSet, "mset", -3, RouteSplit, FlagWrite|FlagDenyOOM, CategoryString, "Writes several strings", key(1, replaces).through(-1).paired()),
		row(MSetEx, "msetex", -4, RouteSplit, FlagWrite|FlagDenyOOM, CategoryString, "Writes several strings with one expiry; atomic with NX or XX", counted(1, replaces).paired()),
		row(MSetNX, "msetnx", -3, RouteAtomic, FlagWrite|FlagDenyOOM, CategoryString, "Writes several strings if none of the keys exists", key(1, creates).through(-1).paired()),
		row(PSetEx, "psetex", 4, RouteKey, FlagWrite|FlagDenyOOM, CategoryString, "Writes a string that lives for some milliseconds", key(1, replaces)),
		row(Set, "set", -3, RouteKey, FlagWrite|FlagDenyOOM, CategoryString, "Writes a string", key(1, readsAndUpdates|keyVariable)).locatedBy(setKeys),
		row(SetEx, "setex", 4, RouteKey, FlagWrite|FlagDenyOOM, CategoryString, "Writes a string that lives for some seconds", key(1, replaces)),
		row(SetNX, "setnx", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryString, "Writes a string if the key is free", key(1, creates)),
		row(SetRange, "setrange", 4, RouteKey, FlagWrite|FlagDenyOOM, CategoryString, "Overwrites part of a string", key(1, updates)),
		row(StrLen, "strlen", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryString, "Measures a string", key(1, inspects)),
		row(Substr, "substr", 4, RouteKey, FlagReadOnly|FlagCacheable, CategoryString, "Older name of GETRANGE", key(1, reads)),
	}
}
