// Package keys implements the commands on keys of any type and on whole
// databases, and PUBLISH, which scripts and transactions run like them. Its
// handlers run on the goroutine that holds the engine, and keep nothing between calls.
package keys

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the key commands to an engine.
func Register(r *core.Registry) {
	r.Handle(command.Del, del)
	r.Handle(command.Unlink, del)
	r.Handle(command.Exists, exists)
	r.Handle(command.Touch, touch)
	r.Handle(command.Rename, rename)
	r.Handle(command.RenameNX, rename)
	r.Handle(command.Copy, copyKey)
	r.Handle(command.Move, move)

	r.Handle(command.Expire, expire)
	r.Handle(command.PExpire, expire)
	r.Handle(command.ExpireAt, expire)
	r.Handle(command.PExpireAt, expire)
	r.Handle(command.TTL, timeToLive)
	r.Handle(command.PTTL, timeToLive)
	r.Handle(command.ExpireTime, timeToLive)
	r.Handle(command.PExpireTime, timeToLive)
	r.Handle(command.Persist, persist)

	r.Handle(command.Type, typeOf)
	r.Handle(command.ObjectEncoding, object)
	r.Handle(command.ObjectFreq, object)
	r.Handle(command.ObjectIdleTime, object)
	r.Handle(command.ObjectRefCount, object)
	r.Handle(command.MemoryUsage, memoryUsage)

	r.Handle(command.Dump, dump)
	r.Handle(command.Restore, restore)
	r.Handle(command.RestoreAsking, restore)

	r.Handle(command.Scan, scan)
	r.Handle(command.Keys, matchingKeys)
	r.Handle(command.RandomKey, randomKey)
	r.Handle(command.DBSize, dbSize)
	r.Handle(command.FlushDB, flush)
	r.Handle(command.FlushAll, flush)
	r.Handle(command.SwapDB, swapDB)

	r.Handle(command.Publish, publish)
	r.Handle(command.SPublish, publish)
}

func publish(c *core.Call) error {
	c.Out.Int(int64(c.Publish(c.Args[1], c.Args[2], c.Spec.ID == command.SPublish)))
	return nil
}
