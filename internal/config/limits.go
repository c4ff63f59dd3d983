package config

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// Limits bounds what clients may ask of a server.
type Limits struct {
	MaxClients             int
	ProtoMaxBulkLen        int64
	MaxArguments           int
	MaxInlineLength        int
	MaxReplyDepth          int
	MaxReplySize           int64
	MaxTransactionSize     int64
	ClientQueryBufferLimit int64
	OutputLimits           OutputLimits
	ClientStallLimit       int64 // 0 is unlimited
	ClientStallTimeout     time.Duration
	BufferBudget           Budget // see Settings.BufferLimit
}

// OutputLimit closes a client whose unsent replies reach Hard bytes, or stay
// above Soft bytes for SoftFor. A size of 0 is no limit.
type OutputLimit struct {
	Hard, Soft int64
	SoftFor    time.Duration
}

// OutputLimits is client-output-buffer-limit, by class of client.
type OutputLimits struct{ Normal, Replica, PubSub OutputLimit }

func (l *Limits) directives() []directive {
	return []directive{
		declare("maxclients", everywhere, live, integer(&l.MaxClients, 1, 1<<32-1), "10000", "Most clients connected at once."),
		declare("proto-max-bulk-len", everywhere, live, size(&l.ProtoMaxBulkLen, mib, maxInt64), "512mb", "Largest argument or string value."),
		declare("max-arguments", everywhere, live, integer(&l.MaxArguments, 16, maxInt32), "16777216", "Most arguments in one command."),
		declare("max-inline-length", everywhere, live, size(&l.MaxInlineLength, kib, gib), "64kb", "Longest command typed as a plain line."),
		declare("max-reply-depth", proxying, live, integer(&l.MaxReplyDepth, 8, 1<<16), "1024", "Deepest nesting accepted in a shard's reply."),
		declare("max-reply-size", proxying, live, size(&l.MaxReplySize, mib, maxInt64), "1gb",
			"Largest reply that the proxy passes on. A larger one becomes an error."),
		declare("max-transaction-size", everywhere, live, size(&l.MaxTransactionSize, kib, maxInt64), "1gb",
			"Most bytes of commands queued in one MULTI."),
		declare("client-query-buffer-limit", everywhere, live, size(&l.ClientQueryBufferLimit, mib, maxInt64), "1gb",
			"Most unprocessed input kept for one client."),
		declare("client-output-buffer-limit", everywhere, live, outputLimits(&l.OutputLimits),
			"normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
			"Closes a client whose unsent replies reach HARD, or stay above SOFT for SECONDS; 0 is no limit. Repeat it for each class."),
		declare("client-stall-limit", everywhere, live, size(&l.ClientStallLimit, 0, maxInt64), "256mb",
			"Closes a client once this much in replies, the largest aside, has come while it read nothing; 0 is no limit."),
		declare("client-stall-timeout", everywhere, live, duration(&l.ClientStallTimeout, 0), "5s",
			"How long the commands of a client that neither reads nor writes wait behind its unread replies."),
		declare("buffer-budget maxmemory-clients", everywhere, live, budget(&l.BufferBudget), "2gb",
			"Most memory in the buffers of all clients together, or that share of `maxmemory`; 0 is no limit."),
	}
}

// class returns the limit of the class with the given name, or nil.
func (o *OutputLimits) class(name string) *OutputLimit {
	switch strings.ToLower(name) {
	case "normal":
		return &o.Normal
	case "replica", "slave":
		return &o.Replica
	case "pubsub":
		return &o.PubSub
	}
	return nil
}

// outputLimits changes the classes that are named and keeps the others.
func outputLimits(field *OutputLimits) value {
	const width = 4
	set := func(words []string) error {
		if len(words)%width != 0 {
			return errors.New("Wrong number of arguments in buffer limit configuration.")
		}
		for args := range slices.Chunk(words, width) {
			limit := field.class(args[0])
			if limit == nil {
				return errors.New("Invalid client class specified in buffer limit configuration.")
			}
			hard, hardErr := parseBytes(args[1])
			soft, softErr := parseBytes(args[2])
			period, periodErr := parseInteger(args[3], 0, maxInt32)
			if errors.Join(hardErr, softErr, periodErr) != nil {
				return errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
			}
			*limit = OutputLimit{Hard: hard, Soft: soft, SoftFor: time.Duration(period) * time.Second}
		}
		return nil
	}
	lines := func() (lines [][]string) {
		for _, name := range []string{"normal", "slave", "pubsub"} {
			limit := field.class(name)
			lines = append(lines, []string{name, decimal(limit.Hard), decimal(limit.Soft), decimal(int64(limit.SoftFor / time.Second))})
		}
		return lines
	}
	return value{syntax: "normal|replica|pubsub HARD SOFT SECONDS", multiword: true, set: set, lines: lines}
}
