package command

func listCommands() []Spec {
	return []Spec{
		row(BLMove, "blmove", 6, RouteBlocking, FlagWrite|FlagDenyOOM|FlagNoScript|FlagBlocking, CategoryList, "LMOVE that waits for an element", key(1, takes), key(2, adds)),
		row(BLMPop, "blmpop", -5, RouteBlocking, FlagWrite|FlagBlocking, CategoryList, "LMPOP that waits for an element", counted(2, takes)),
		row(BLPop, "blpop", -3, RouteBlocking, FlagWrite|FlagNoScript|FlagBlocking, CategoryList, "Takes the head of the first list that has one, waiting if need be", key(1, takes).through(-2)),
		row(BRPop, "brpop", -3, RouteBlocking, FlagWrite|FlagNoScript|FlagBlocking, CategoryList, "Takes the tail of the first list that has one, waiting if need be", key(1, takes).through(-2)),
		row(BRPopLPush, "brpoplpush", 4, RouteBlocking, FlagWrite|FlagDenyOOM|FlagNoScript|FlagBlocking, CategoryList, "RPOPLPUSH that waits for an element", key(1, takes), key(2, adds)),
		row(LIndex, "lindex", 3, RouteKey, FlagReadOnly|FlagCacheable, CategoryList, "Reads the element at a position", key(1, reads)),
		row(LInsert, "linsert", 5, RouteKey, FlagWrite|FlagDenyOOM, CategoryList, "Adds an element beside another", key(1, adds)),
		row(LLen, "llen", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategoryList, "Counts the elements", key(1, inspects)),
		row(LMove, "lmove", 5, RouteAtomic, FlagWrite|FlagDenyOOM, CategoryList, "Moves an element from an end of one list to an end of another", key(1, takes), key(2, adds)),
		row(LMPop, "lmpop", -4, RouteAtomic, FlagWrite, CategoryList, "Takes elements from the first list that has any", counted(1, takes)),
		row(LPop, "lpop", -2, RouteKey, FlagWrite|FlagFast, CategoryList, "Takes elements from the head", key(1, takes)),
		row(LPos, "lpos", -3, RouteKey, FlagReadOnly|FlagCacheable, CategoryList, "Finds where a value stands", key(1, reads)),
		row(LPush, "lpush", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryList, "Adds elements at the head", key(1, adds)),
		row(LPushX, "lpushx", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryList, "Adds elements at the head of a list that exists", key(1, adds)),
		row(LRange, "lrange", 4, RouteKey, FlagReadOnly|FlagCacheable, CategoryList, "Reads a run of elements", key(1, reads)),
		row(LRem, "lrem", 4, RouteKey, FlagWrite, CategoryList, "Removes occurrences of a value", key(1, trims)),
		row(LSet, "lset", 4, RouteKey, FlagWrite|FlagDenyOOM, CategoryList, "Replaces the element at a position", key(1, updates)),
		row(LTrim, "ltrim", 4, RouteKey, FlagWrite, CategoryList, "Keeps only a run of elements", key(1, trims)),
		row(RPop, "rpop", -2, RouteKey, FlagWrite|FlagFast, CategoryList, "Takes elements from the tail", key(1, takes)),
		row(RPopLPush, "rpoplpush", 3, RouteAtomic, FlagWrite|FlagDenyOOM, CategoryList, "Moves the tail of one list to the head of another", key(1, takes), key(2, adds)),
		row(RPush, "rpush", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryList, "Adds elements at the tail", key(1, adds)),
		row(RPushX, "rpushx", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryList, "Adds elements at the tail of a list that exists", key(1, adds)),
	}
}
