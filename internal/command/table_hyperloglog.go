package command

func hyperLogLogCommands() []Spec {
	return []Spec{
		row(PFAdd, "pfadd", -2, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryHyperLogLog, "Notes items in a distinct-count sketch", key(1, adds)),
		row(PFCount, "pfcount", -2, RouteGather, FlagReadOnly|FlagMayReplicate, CategoryHyperLogLog, "Estimates the distinct items in sketches", key(1, refreshes).through(-1)),
		row(PFDebug, "pfdebug", 3, RouteKey, FlagWrite|FlagDenyOOM|FlagAdmin, CategoryHyperLogLog, "Inspects a sketch's registers", key(2, refreshes)),
		row(PFMerge, "pfmerge", -2, RouteGather, FlagWrite|FlagDenyOOM, CategoryHyperLogLog, "Folds sketches into one", key(1, merges), key(2, reads).through(-1)),
		row(PFSelfTest, "pfselftest", 1, RouteNode, FlagAdmin, CategoryHyperLogLog, "Checks the sketch code").absent("it tests Redis's own code; Warmfront's is covered by its test suite"),
	}
}
