package command

func setCommands() []Spec {
	return []Spec{
		row(SAdd, "sadd", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategorySet, "Adds members", key(1, adds)),
		row(SCard, "scard", 2, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategorySet, "Counts the members", key(1, inspects)),
		row(SDiff, "sdiff", -2, RouteGather, FlagReadOnly|FlagRandomOrder, CategorySet, "Gives the members found only in the first set", key(1, reads).through(-1)),
		row(SDiffStore, "sdiffstore", -3, RouteGather, FlagWrite|FlagDenyOOM, CategorySet, "Stores the result of SDIFF", key(1, replaces), key(2, reads).through(-1)),
		row(SInter, "sinter", -2, RouteGather, FlagReadOnly|FlagRandomOrder, CategorySet, "Gives the members found in every set", key(1, reads).through(-1)),
		row(SInterCard, "sintercard", -3, RouteGather, FlagReadOnly, CategorySet, "Counts the members found in every set", counted(1, reads)),
		row(SInterStore, "sinterstore", -3, RouteGather, FlagWrite|FlagDenyOOM, CategorySet, "Stores the result of SINTER", key(1, updates), key(2, reads).through(-1)),
		row(SIsMember, "sismember", 3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategorySet, "Tells whether a value is a member", key(1, inspects)),
		row(SMembers, "smembers", 2, RouteKey, FlagReadOnly|FlagRandomOrder|FlagCacheable, CategorySet, "Lists the members", key(1, reads)),
		row(SMIsMember, "smismember", -3, RouteKey, FlagReadOnly|FlagFast|FlagCacheable, CategorySet, "Tells which of several values are members", key(1, reads)),
		row(SMove, "smove", 4, RouteAtomic, FlagWrite|FlagFast, CategorySet, "Transfers a member to another set", key(1, takes), key(2, adds)),
		row(SPop, "spop", -2, RouteKey, FlagWrite|FlagFast|FlagRandomOutput, CategorySet, "Takes members at random", key(1, takes)),
		row(SRandMember, "srandmember", -2, RouteKey, FlagReadOnly|FlagRandomOutput, CategorySet, "Picks members at random", key(1, reads)),
		row(SRem, "srem", -3, RouteKey, FlagWrite|FlagFast, CategorySet, "Removes members", key(1, trims)),
		row(SScan, "sscan", -3, RouteKey, FlagReadOnly|FlagRandomOutput, CategorySet, "Walks the members with a cursor", key(1, reads)),
		row(SUnion, "sunion", -2, RouteGather, FlagReadOnly|FlagRandomOrder, CategorySet, "Gives the members found in any set", key(1, reads).through(-1)),
		row(SUnionStore, "sunionstore", -3, RouteGather, FlagWrite|FlagDenyOOM, CategorySet, "Stores the result of SUNION", key(1, replaces), key(2, reads).through(-1)),
	}
}
