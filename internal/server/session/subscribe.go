package session

import (
	"maps"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
	"warmfront/internal/server/pubsub"
)

// topics is the names that a client subscribes to, by kind.
type topics [pubsub.KindCount]map[string]struct{}

// Hub returns the server's subscriptions, which the mode feeds with messages.
func (s *Server) Hub() *pubsub.Hub { return &s.hub }

func addSubscriptionHandlers(handlers *[command.Count]handler) {
	add := func(id command.ID, kind pubsub.Kind, run func(*Client, pubsub.Kind, [][]byte) failure) {
		handlers[id] = func(c *Client, args [][]byte) failure { return run(c, kind, args) }
	}
	add(command.Subscribe, pubsub.Channel, (*Client).subscribe)
	add(command.PSubscribe, pubsub.Pattern, (*Client).subscribe)
	add(command.SSubscribe, pubsub.Shard, (*Client).subscribe)
	add(command.Unsubscribe, pubsub.Channel, (*Client).unsubscribe)
	add(command.PUnsubscribe, pubsub.Pattern, (*Client).unsubscribe)
	add(command.SUnsubscribe, pubsub.Shard, (*Client).unsubscribe)
	add(command.PubSubChannels, pubsub.Channel, (*Client).listChannels)
	add(command.PubSubShardChannels, pubsub.Shard, (*Client).listChannels)
	add(command.PubSubNumSub, pubsub.Channel, (*Client).countSubscribers)
	add(command.PubSubShardNumSub, pubsub.Shard, (*Client).countSubscribers)
	handlers[command.PubSubNumPat] = func(c *Client, _ [][]byte) failure {
		return c.integer(int64(c.worker.server.hub.Len(pubsub.Pattern)))
	}
}

func (c *Client) subscribed(kind pubsub.Kind) int { return len(c.topics[kind]) }

func (c *Client) subscribe(kind pubsub.Kind, args [][]byte) failure {
	if kind == pubsub.Shard && c.multi != nil {
		return "ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client"
	}
	if c.topics[kind] == nil {
		c.topics[kind] = map[string]struct{}{}
	}
	for _, name := range toStrings(args[1:]) {
		if _, already := c.topics[kind][name]; !already {
			c.topics[kind][name] = struct{}{}
			c.subscriptions++
			c.worker.server.hub.Add(kind, name, c)
		}
		c.acknowledge(kind, &name)
	}
	c.confirm()
	return ""
}

func (c *Client) unsubscribe(kind pubsub.Kind, args [][]byte) failure {
	names := toStrings(args[1:])
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(c.topics[kind]))
	}
	for _, name := range names {
		c.worker.server.hub.Remove(kind, name, c)
	}
	// A message that came after the last acknowledgement would pass for a reply.
	if c.multi == nil {
		c.drainInbox()
	}
	for _, name := range names {
		if _, held := c.topics[kind][name]; held {
			delete(c.topics[kind], name)
			c.subscriptions--
		}
		c.acknowledge(kind, &name)
	}
	if len(names) == 0 {
		c.acknowledge(kind, nil)
	}
	c.confirm() // so that a later PUBLISH does not count the client
	return ""
}

// acknowledge confirms one name of the current command. Like any push, it is sent
// even under CLIENT REPLY OFF.
func (c *Client) acknowledge(kind pubsub.Kind, name *string) {
	c.muted = false
	w := c.Out()
	w.Push(3)
	w.BulkString(c.call.spec.Name)
	if name == nil {
		w.Null()
	} else {
		w.BulkString(*name)
	}
	if shards := c.subscribed(pubsub.Shard); kind == pubsub.Shard {
		w.Int(int64(shards))
	} else {
		w.Int(int64(c.subscriptions - shards))
	}
}

func (c *Client) dropSubscriptions() {
	for kind, names := range c.topics {
		for name := range names {
			c.worker.server.hub.Remove(pubsub.Kind(kind), name, c)
		}
	}
	c.topics, c.subscriptions = topics{}, 0
}

// mayKeepSubscriptions reports whether the client's user still has all their channels.
func (c *Client) mayKeepSubscriptions() bool {
	for kind, names := range c.topics {
		for name := range names {
			if !c.user.MayListen([]byte(name), pubsub.Kind(kind) == pubsub.Pattern) {
				return false
			}
		}
	}
	return true
}

func (c *Client) listChannels(kind pubsub.Kind, args [][]byte) failure {
	if len(args) > 3 {
		return subcommandSyntax(args)
	}
	names := c.worker.server.hub.Names(kind)
	if len(args) == 3 {
		names = slices.DeleteFunc(names, func(name string) bool { return !glob.Match(args[2], []byte(name), false) })
	}
	c.Out().Strings(names...)
	return ""
}

func (c *Client) countSubscribers(kind pubsub.Kind, args [][]byte) failure {
	w := c.Out()
	w.Array(2 * len(args[2:]))
	for _, name := range args[2:] {
		w.Bulk(name)
		w.Int(int64(c.worker.server.hub.Subscribers(kind, name)))
	}
	return ""
}
