package command

func scriptingCommands() []Spec {
	return []Spec{
		row(Eval, "eval", -3, RouteScript, FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys|FlagMayReplicate, CategoryScripting, "Runs a Lua script", counted(2, readsAndUpdates)),
		row(EvalRO, "eval_ro", -3, RouteScript, FlagReadOnly|FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys, CategoryScripting, "Runs a Lua script that only reads", counted(2, reads)),
		row(EvalSHA, "evalsha", -3, RouteScript, FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys|FlagMayReplicate, CategoryScripting, "Runs a cached script", counted(2, readsAndUpdates)),
		row(EvalSHARO, "evalsha_ro", -3, RouteScript, FlagReadOnly|FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys, CategoryScripting, "Runs a cached script that only reads", counted(2, reads)),
		row(FCall, "fcall", -3, RouteScript, FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys|FlagMayReplicate, CategoryScripting, "Runs a library function", counted(2, readsAndUpdates)),
		row(FCallRO, "fcall_ro", -3, RouteScript, FlagReadOnly|FlagNoScript|FlagStale|FlagSkipMonitor|FlagNoMandatoryKeys, CategoryScripting, "Runs a library function that only reads", counted(2, reads)),
		row(Function, "function", -2, RouteSession, 0, 0, "Manages function libraries"),
		row(FunctionDelete, "function|delete", 3, RouteFleet, FlagWrite|FlagNoScript, CategoryScripting, "Removes a library").taking("library"),
		row(FunctionDump, "function|dump", 2, RouteFleet, FlagNoScript, CategoryScripting, "Serializes every library"),
		row(FunctionFlush, "function|flush", -2, RouteFleet, FlagWrite|FlagNoScript, CategoryScripting, "Removes every library").taking("[ASYNC|SYNC]"),
		row(FunctionHelp, "function|help", 2, RouteSession, anyState, CategoryScripting, "Lists the subcommands"),
		row(FunctionKill, "function|kill", 2, RouteFleet, FlagNoScript|FlagAllowBusy, CategoryScripting, "Stops the running function if it has not written"),
		row(FunctionList, "function|list", -2, RouteFleet, FlagNoScript|FlagRandomOrder, CategoryScripting, "Describes the libraries").taking("[LIBRARYNAME pattern] [WITHCODE]"),
		row(FunctionLoad, "function|load", -3, RouteFleet, FlagWrite|FlagDenyOOM|FlagNoScript, CategoryScripting, "Adds a library").taking("[REPLACE] code"),
		row(FunctionRestore, "function|restore", -3, RouteFleet, FlagWrite|FlagDenyOOM|FlagNoScript, CategoryScripting, "Adds the libraries from FUNCTION DUMP").taking("payload [FLUSH|APPEND|REPLACE]"),
		row(FunctionStats, "function|stats", 2, RouteFleet, FlagNoScript|FlagAllowBusy|FlagRandomOutput, CategoryScripting, "Shows the running function and the library counts"),
		row(Script, "script", -2, RouteSession, 0, 0, "Manages the script cache"),
		row(ScriptDebug, "script|debug", 3, RouteFleet, FlagNoScript, CategoryScripting, "Chooses the script debugging mode").taking("YES|SYNC|NO"),
		row(ScriptExists, "script|exists", -3, RouteFleet, FlagNoScript, CategoryScripting, "Tells which scripts are cached").taking("sha1 [sha1 ...]"),
		row(ScriptFlush, "script|flush", -2, RouteFleet, FlagNoScript, CategoryScripting, "Empties the cache").taking("[ASYNC|SYNC]"),
		row(ScriptHelp, "script|help", 2, RouteSession, anyState, CategoryScripting, "Lists the subcommands"),
		row(ScriptKill, "script|kill", 2, RouteFleet, FlagNoScript|FlagAllowBusy, CategoryScripting, "Stops the running script if it has not written"),
		row(ScriptLoad, "script|load", 3, RouteFleet, FlagNoScript|FlagStale, CategoryScripting, "Caches a script without running it").taking("script"),
	}
}
