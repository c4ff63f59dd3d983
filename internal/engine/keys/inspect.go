package keys

import (
	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
)

const (
	// maxEmbedded is the longest string that Redis calls "embstr".
	maxEmbedded = 44

	policyNote = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

	errNoFrequency core.Error = "ERR An LFU maxmemory policy is not selected, access frequency not tracked." + policyNote
	errNoIdleTime  core.Error = "ERR An LFU maxmemory policy is selected, idle time not tracked." + policyNote
)

func typeOf(c *core.Call) error {
	valueType := keyspace.None
	if entry := c.Peek(c.Args[1]); entry.Exists() {
		valueType = entry.Type()
	}
	c.Out.Simple(valueType.String())
	return nil
}

func object(c *core.Call) error {
	entry, lfu := c.Peek(c.Args[2]), c.Options().Policy.IsLFU()
	switch id := c.Spec.ID; {
	case !entry.Exists():
		c.Out.Null()
	case id == command.ObjectEncoding:
		c.Out.BulkString(encodingOf(c, entry))
	case id == command.ObjectRefCount:
		c.Out.Int(1) // no value is shared
	case id == command.ObjectFreq && lfu:
		c.Out.Int(int64(c.Frequency(entry)))
	case id == command.ObjectFreq:
		return errNoFrequency
	case lfu:
		return errNoIdleTime
	default:
		c.Out.Int(c.IdleSeconds(entry))
	}
	return nil
}

func encodingOf(c *core.Call, entry keyspace.Entry) string {
	if entry.Type() != keyspace.String {
		return c.View(entry).Encoding()
	}
	switch _, integer := num.ParseInt(entry.Value()); {
	case integer && entry.Form() == core.FormPlain:
		return "int"
	case entry.Form() == core.FormEdited || len(entry.Value()) > maxEmbedded:
		return "raw"
	}
	return "embstr"
}

// memoryUsage checks SAMPLES but has no use for it, since the count is exact.
func memoryUsage(c *core.Call) error {
	for args := c.Args[3:]; len(args) > 0; args = args[2:] {
		if len(args) < 2 || !core.Is(args[0], "samples") {
			return core.ErrSyntax
		}
		if _, err := core.NonNegative(args[1], core.ErrSyntax); err != nil {
			return err
		}
	}
	if key := c.Args[2]; c.Live(key) {
		c.Out.Int(int64(c.Table().Usage(c.Table().Find(key))))
	} else {
		c.Out.Null()
	}
	return nil
}
