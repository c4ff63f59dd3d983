package command

func transactionCommands() []Spec {
	return []Spec{
		row(Discard, "discard", 1, RouteSession, FlagNoScript|anyState|FlagFast|FlagAllowBusy, CategoryTransaction, "Abandons a transaction"),
		row(Exec, "exec", 1, RouteSession, FlagNoScript|anyState|FlagSkipSlowlog, CategoryTransaction, "Runs the queued commands as one step"),
		row(Multi, "multi", 1, RouteSession, FlagNoScript|anyState|FlagFast|FlagAllowBusy, CategoryTransaction, "Starts queueing a transaction"),
		row(Unwatch, "unwatch", 1, RouteWatch, FlagNoScript|anyState|FlagFast|FlagAllowBusy, CategoryTransaction, "Forgets the watched keys"),
		row(Watch, "watch", -2, RouteWatch, FlagNoScript|anyState|FlagFast|FlagAllowBusy, CategoryTransaction, "Makes the next EXEC fail if keys change first", key(1, inspects).through(-1)),
	}
}
