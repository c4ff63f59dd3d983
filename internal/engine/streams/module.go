package streams

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/rdb"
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

// Type implements core.Value.
func (*stream) Type() keyspace.Type { return keyspace.Stream }

// Size implements core.Value.
func (s *stream) Size() int { return streamOverhead + s.bytes }

// Len implements core.Value.
func (s *stream) Len() int { return int(s.length) }

// Unpack implements core.Value. A stream has no packed form, so this always starts an empty one.
func (s *stream) Unpack(keyspace.Form, []byte) { *s = stream{} }

// Packed implements core.Value.
func (*stream) Packed() (form keyspace.Form, data []byte, ok bool) { return 0, nil, false }

// Encoding implements core.Value.
func (*stream) Encoding() string { return "stream" }

// Layout implements core.Value.
func (*stream) Layout() rdb.Type { return rdb.TypeStreamListpacks2 }
