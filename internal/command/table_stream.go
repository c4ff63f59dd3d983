package command

func streamCommands() []Spec {
	return []Spec{
		row(XAck, "xack", -4, RouteKey, FlagWrite|FlagFast, CategoryStream, "Marks entries as handled by a group", key(1, updates)),
		row(XAdd, "xadd", -5, RouteKey, FlagWrite|FlagDenyOOM|FlagFast|FlagRandomOutput, CategoryStream, "Appends an entry", key(1, updates)),
		row(XAutoClaim, "xautoclaim", -6, RouteKey, FlagWrite|FlagFast|FlagRandomOutput, CategoryStream, "Takes over entries that have been pending too long", key(1, trims)),
		row(XClaim, "xclaim", -6, RouteKey, FlagWrite|FlagFast|FlagRandomOutput, CategoryStream, "Takes over the named pending entries", key(1, updates)),
		row(XDel, "xdel", -3, RouteKey, FlagWrite|FlagFast, CategoryStream, "Removes entries", key(1, trims)),
		row(XGroup, "xgroup", -2, RouteSession, 0, 0, "Manages consumer groups"),
		row(XGroupCreate, "xgroup|create", -5, RouteKey, FlagWrite|FlagDenyOOM, CategoryStream, "Adds a group", key(2, adds)).taking("key group id|$ [MKSTREAM] [ENTRIESREAD count]"),
		row(XGroupCreateConsumer, "xgroup|createconsumer", 5, RouteKey, FlagWrite|FlagDenyOOM, CategoryStream, "Adds a consumer to a group", key(2, adds)).taking("key group consumer"),
		row(XGroupDelConsumer, "xgroup|delconsumer", 5, RouteKey, FlagWrite, CategoryStream, "Removes a consumer with its pending entries", key(2, trims)).taking("key group consumer"),
		row(XGroupDestroy, "xgroup|destroy", 4, RouteKey, FlagWrite, CategoryStream, "Removes a group", key(2, trims)).taking("key group"),
		row(XGroupHelp, "xgroup|help", 2, RouteSession, anyState, CategoryStream, "Lists the subcommands"),
		row(XGroupSetID, "xgroup|setid", -5, RouteKey, FlagWrite, CategoryStream, "Moves a group's read position", key(2, updates)).taking("key group id|$ [ENTRIESREAD count]"),
		row(XInfo, "xinfo", -2, RouteSession, 0, 0, "Inspects a stream"),
		row(XInfoConsumers, "xinfo|consumers", 4, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryStream, "Describes a group's consumers", key(2, reads)).taking("key group"),
		row(XInfoGroups, "xinfo|groups", 3, RouteKey, FlagReadOnly, CategoryStream, "Describes the groups", key(2, reads)).taking("key"),
		row(XInfoHelp, "xinfo|help", 2, RouteSession, anyState, CategoryStream, "Lists the subcommands"),
		row(XInfoStream, "xinfo|stream", -3, RouteKey, FlagReadOnly, CategoryStream, "Describes the stream", key(2, reads)).taking("key [FULL [COUNT count]]"),
		row(XLen, "xlen", 2, RouteKey, FlagReadOnly|FlagFast, CategoryStream, "Counts the entries", key(1, inspects)),
		row(XPending, "xpending", -3, RouteKey, FlagReadOnly|FlagRandomOutput, CategoryStream, "Shows what a group has read but not acknowledged", key(1, reads)),
		row(XRange, "xrange", -4, RouteKey, FlagReadOnly, CategoryStream, "Reads entries between two IDs", key(1, reads)),
		row(XRead, "xread", -4, RouteBlocking, FlagReadOnly|FlagBlocking, CategoryStream, "Reads entries after given IDs, and can wait for them", keyAfter("STREAMS", 1, reads).through(-1).firstHalf()).locatedBy(streamKeys),
		row(XReadGroup, "xreadgroup", -7, RouteBlocking, FlagWrite|FlagBlocking, CategoryStream, "Reads entries as a group's consumer, and can wait for them", keyAfter("STREAMS", 4, reads).through(-1).firstHalf()).locatedBy(streamKeys),
		row(XRevRange, "xrevrange", -4, RouteKey, FlagReadOnly, CategoryStream, "XRANGE from newest to oldest", key(1, reads)),
		row(XSetID, "xsetid", -3, RouteKey, FlagWrite|FlagDenyOOM|FlagFast, CategoryStream, "Sets a stream's last ID", key(1, updates)),
		row(XTrim, "xtrim", -4, RouteKey, FlagWrite|FlagRandomOutput, CategoryStream, "Drops the oldest entries", key(1, trims)),
	}
}
