package difftest

// Transactions runs other families' commands inside MULTI.
func (catalog) Transactions() Family {
	return Family{
		Forms: []string{
			"4x MULTI ; (<command> ;)... EXEC",
			"MULTI ; [<command> ;] (DISCARD|EXEC)",
			"2x WATCH <key>... ; <exact> ; [UNWATCH ;] MULTI ; <command> ; EXEC",
			"(EXEC|DISCARD|UNWATCH)",
		},
		// A mutated EXEC is refused in words that tell nothing about data.
		Rules: map[string]Rule{"EXEC": {Skip: func(args []string) bool { return len(args) > 1 }}},
	}
}
