package config

import (
	"errors"
	"strings"
	"time"

	"warmfront/internal/command/dialect"
)

// Commands is the settings of databases, the slow log, notifications, tracking and scripts.
type Commands struct {
	CommandLevel         dialect.Level
	Databases            int
	SlowlogSlowerThan    time.Duration // negative is off
	SlowlogMaxLen        int
	NotifyKeyspaceEvents string // Redis's letters, in the order that CONFIG GET gives them
	TrackingTableMaxKeys int
	BusyReplyThreshold   time.Duration
	ScriptMaxMemory      int64
}

func (c *Commands) directives() []directive {
	return []directive{
		declare("command-level", everywhere, fixed, scalar(&c.CommandLevel, "7.0|7.4", parseLevel, dialect.Level.String), "7.0",
			"The Redis version that is reported, and whose replies are given where versions differ. Newer commands work at either level."),
		declare("databases", everywhere, fixed, integer(&c.Databases, 1, 1<<16), "16", "Number of databases. On a proxy, at most that of its shards."),
		declare("slowlog-log-slower-than commandlog-execution-slower-than", everywhere, live, counted(&c.SlowlogSlowerThan, "MICROSECONDS", time.Microsecond, -1, maxInt64), "10000",
			"Commands that take this long enter the slow log; -1 turns it off."),
		declare("slowlog-max-len commandlog-slow-execution-max-len", everywhere, live, integer(&c.SlowlogMaxLen, 0, maxInt64), "128", "Entries kept in the slow log."),
		declare("notify-keyspace-events", storing, live, scalar(&c.NotifyKeyspaceEvents, "LETTERS", parseEvents, verbatim), "",
			"Keyspace events to publish, in Redis's letters, such as `Ex`."),
		declare("tracking-table-max-keys", everywhere, live, integer(&c.TrackingTableMaxKeys, 0, maxInt64), "1000000",
			"Most keys remembered for CLIENT TRACKING; 0 is no limit."),
		declare("busy-reply-threshold lua-time-limit", storing, live, counted(&c.BusyReplyThreshold, "MILLISECONDS", time.Millisecond, 0, maxInt64), "5000",
			"Once a script has run this long, other clients get BUSY and may kill it."),
		declare("script-max-memory", storing, live, size(&c.ScriptMaxMemory, mib, maxInt64), "1gb", "Memory at which a running script is stopped."),
	}
}

func parseLevel(word string) (dialect.Level, error) {
	choice, err := parseChoice(word, dialect.Redis70.String(), dialect.Redis74.String())
	if choice == dialect.Redis74.String() {
		return dialect.Redis74, nil
	}
	return dialect.Redis70, err
}

// parseEvents checks the letters of notify-keyspace-events and puts them in Redis's order.
func parseEvents(letters string) (string, error) {
	const all = "g$lshzxetd" // what A stands for
	if strings.Trim(letters, all+"AnKEm") != "" {
		return "", errors.New("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.")
	}
	letters = strings.ReplaceAll(letters, "A", all)
	ordered := strings.Map(func(letter rune) rune {
		if strings.ContainsRune(letters, letter) {
			return letter
		}
		return -1
	}, all+"nKEm")
	return strings.Replace(ordered, all, "A", 1), nil
}
