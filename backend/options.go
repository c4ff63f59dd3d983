package backend

import (
	"warmfront/internal/config"
	"warmfront/internal/engine/core"
	"warmfront/internal/server/session"
)

// engineOptions translates settings, which package config has already checked.
func engineOptions(s *config.Settings) core.Options {
	options := core.DefaultOptions()
	options.Databases, options.Level = s.Databases, s.CommandLevel
	options.Notify, _ = core.ParseClasses(s.NotifyKeyspaceEvents)
	options.MaxBulk, options.MaxReply = session.MaxBulk(s), max(options.MaxReply, s.ProtoMaxBulkLen)
	options.RDBCompression, options.Format = s.RDBCompression, s.RDBFormat.Reader()
	options.BusyReplyThreshold = s.BusyReplyThreshold
	options.ScriptMaxMemory = s.ScriptMaxMemory

	options.MaxMemory, options.Samples = s.MaxMemory, s.MaxMemorySamples
	options.Policy, _ = core.ParsePolicy(string(s.MaxMemoryPolicy))
	options.LFULogFactor, options.LFUDecayTime = s.LFULogFactor, s.LFUDecayTime

	options.HashMaxListpackEntries, options.HashMaxListpackValue = s.HashMaxListpackEntries, s.HashMaxListpackValue
	options.ZSetMaxListpackEntries, options.ZSetMaxListpackValue = s.ZSetMaxListpackEntries, s.ZSetMaxListpackValue
	options.ListMaxListpackSize, options.SetMaxIntsetEntries = s.ListMaxListpackSize, s.SetMaxIntsetEntries
	options.SetMaxListpackEntries, options.SetMaxListpackValue = s.SetMaxListpackEntries, s.SetMaxListpackValue
	options.StreamNodeMaxBytes, options.StreamNodeMaxEntries = s.StreamNodeMaxBytes, s.StreamNodeMaxEntries
	options.HLLSparseMaxBytes = s.HLLSparseMaxBytes
	return options
}
