package streams

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
)

// Register adds the stream type and its commands to an engine.
func Register(r *core.Registry) {
	r.AddKind(keyspace.Stream, core.Kind{
		New:     func() core.Value { return &stream{} },
		Layouts: []rdb.Type{rdb.TypeStreamListpacks, rdb.TypeStreamListpacks2, rdb.TypeStreamListpacks3},
		Decode:  decodeStream,
	})

	r.Handle(command.XAdd, xadd)
	r.Handle(command.XTrim, xtrim)
	r.Handle(command.XDel, xdel)
	r.Handle(command.XSetID, xsetID)

	r.Handle(command.XLen, xlen)
	r.Handle(command.XRange, xrange)
	r.Handle(command.XRevRange, xrange)
	r.Handle(command.XRead, xread)
	r.Handle(command.XReadGroup, xread)

	r.Handle(command.XGroupCreate, createGroup)
	r.Handle(command.XGroupSetID, moveGroup)
	r.Handle(command.XGroupDestroy, destroyGroup)
	r.Handle(command.XGroupCreateConsumer, createConsumer)
	r.Handle(command.XGroupDelConsumer, deleteConsumer)

	r.Handle(command.XAck, xack)
	r.Handle(command.XPending, xpending)
	r.Handle(command.XClaim, xclaim)
	r.Handle(command.XAutoClaim, xautoClaim)

	r.Handle(command.XInfoStream, describeStream)
	r.Handle(command.XInfoGroups, describeGroups)
	r.Handle(command.XInfoConsumers, describeConsumers)
}
