package servercmd

import (
	"slices"

	"warmfront/internal/command/glob"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/handler"
)

// PubSub answers PUBSUB for one kind of subscription.
type PubSub struct {
	Hub  *pubsub.Hub
	Kind pubsub.Kind
}

// Channels answers PUBSUB CHANNELS and SHARDCHANNELS.
func (p PubSub) Channels(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) > 3 {
		return handler.SubcommandSyntax(args)
	}
	names := p.Hub.Names(p.Kind)
	if len(args) == 3 {
		names = slices.DeleteFunc(names, func(name string) bool { return !glob.Match(args[2], []byte(name), false) })
	}
	c.Out().Strings(names...)
	return ""
}

// NumSub answers PUBSUB NUMSUB and SHARDNUMSUB.
func (p PubSub) NumSub(c handler.Caller, args [][]byte) handler.Failure {
	w := c.Out()
	w.Array(2 * len(args[2:]))
	for _, name := range args[2:] {
		w.Bulk(name)
		w.Int(int64(p.Hub.Subscribers(p.Kind, name)))
	}
	return ""
}

// NumPat answers PUBSUB NUMPAT.
func (p PubSub) NumPat(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Int(c, int64(p.Hub.Len(p.Kind)))
}
