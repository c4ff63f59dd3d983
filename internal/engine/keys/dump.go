package keys

import (
	"errors"
	"math"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

func dump(c *core.Call) error {
	if entry := c.Lookup(c.Args[1]); entry.Exists() {
		c.Out.Bulk(c.Dump(entry))
	} else {
		c.Out.Null()
	}
	return nil
}

const errFrequency core.Error = "ERR Invalid FREQ value, must be >= 0 and <= 255"

type restoreOptions struct {
	replace, absolute bool
	idle, frequency   int64 // rdb.None if not given
}

func parseRestoreOptions(args [][]byte) (options restoreOptions, err error) {
	options.idle, options.frequency = rdb.None, rdb.None
	for ; len(args) > 0 && err == nil; args = args[1:] {
		switch {
		case core.Is(args[0], "replace"):
			options.replace = true
		case core.Is(args[0], "absttl"):
			options.absolute = true
		case core.Is(args[0], "idletime") && len(args) > 1 && options.frequency == rdb.None:
			args = args[1:]
			options.idle, err = core.NonNegative(args[0], "ERR Invalid IDLETIME value, must be >= 0")
		case core.Is(args[0], "freq") && len(args) > 1 && options.idle == rdb.None:
			args = args[1:]
			if options.frequency, err = core.NonNegative(args[0], errFrequency); options.frequency > math.MaxUint8 {
				err = errFrequency
			}
		default:
			err = core.ErrSyntax
		}
	}
	return options, err
}

func restore(c *core.Call) error {
	key := c.Args[1]
	options, err := parseRestoreOptions(c.Args[4:])
	if err != nil {
		return err
	}
	if !options.replace && c.LookupForWrite(key).Exists() {
		return core.Error("BUSYKEY Target key name already exists.")
	}
	deadline, err := core.NonNegative(c.Args[2], "ERR Invalid TTL value, must be >= 0")
	if err != nil {
		return err
	}
	record, err := c.DecodeDump(c.Args[3])
	switch {
	case errors.Is(err, rdb.ErrDumpEnvelope):
		return core.Error("ERR " + rdb.ErrDumpEnvelope.Error())
	case err != nil:
		return core.Error("ERR Bad data format")
	case deadline != core.NoDeadline:
		if record.Deadline, err = c.DeadlineFrom(deadline, core.TimeUnit{Relative: !options.absolute}); err != nil {
			return err
		}
	}
	record.Access = c.Access(options.idle, int(options.frequency))
	putRestored(c, &record, options.absolute)
	c.Out.OK()
	return nil
}

func putRestored(c *core.Call, record *keyspace.Record, absolute bool) {
	key, timed := c.Args[1], record.Deadline != core.NoDeadline
	if timed && c.Passed(record.Deadline) {
		if c.Delete(key) {
			c.Propagate("DEL", key)
		}
		return
	}
	c.Put(key, record)
	c.Changed(key, core.ClassGeneric, "restore")
	if c.Propagating() {
		propagateRestored(c, record.Deadline, absolute)
	}
}

// propagateRestored sends a payload that replicas of every kind take, whichever server
// made the one given. Field TTLs follow as commands, which Redis and Valkey share.
func propagateRestored(c *core.Call, deadline int64, absolute bool) {
	key, payload, common := c.Args[1], c.Args[3], c.Options().Format.Oldest(false)
	var ttls []rdb.FieldTTL
	if given, _ := rdb.PeekPayload(payload); !common.Reads(given.Version) {
		entry := c.LookupForWrite(key)
		if !entry.Exists() { // all its fields had expired
			c.Propagate("DEL", key)
			return
		}
		// The engine's own payloads are sound, and only field TTLs keep one from a version.
		payload = c.Dump(entry)
		if own, _ := rdb.PeekPayload(payload); own.Layout.HasFieldTTLs() {
			payload, ttls, _ = rdb.SplitFieldTTLs(own)
		} else {
			payload, _ = rdb.Convert(payload, common)
		}
	}
	args := append([][]byte{key, c.Decimal(deadline), payload}, c.Args[4:]...)
	if deadline != core.NoDeadline && !absolute {
		args = append(args, []byte("ABSTTL"))
	}
	c.Propagate("RESTORE", args...)
	for _, ttl := range ttls {
		c.Propagate("HPEXPIREAT", key, c.Decimal(min(ttl.ExpireAt, core.LatestFieldDeadline)), []byte("FIELDS"), []byte("1"), ttl.Field)
	}
}
