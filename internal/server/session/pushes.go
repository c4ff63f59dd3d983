package session

import (
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/session/subscription"
)

// This file has the commands by which a client asks for pushes.

func subscribe(kind pubsub.Kind) handlerFunc {
	return func(c *Client, args [][]byte) handler.Failure {
		if kind == pubsub.Shard && c.InMulti() {
			return "ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client"
		}
		c.subscriptions.Subscribe(&c.worker.server.hub, subscriptionRequest(c, kind, args))
		confirm(c)
		return ""
	}
}

func unsubscribe(kind pubsub.Kind) handlerFunc {
	return func(c *Client, args [][]byte) handler.Failure {
		c.subscriptions.Unsubscribe(&c.worker.server.hub, subscriptionRequest(c, kind, args), func() {
			if !c.InMulti() {
				c.inbox.Drain()
			}
		})
		confirm(c) // so that a later PUBLISH does not count the client
		return ""
	}
}

func subscriptionRequest(c *Client, kind pubsub.Kind, args [][]byte) subscription.Request {
	return subscription.Request{
		Command: c.call.spec.Name, Kind: kind, Names: handler.Strings(args[1:]), Subscriber: &c.inbox, Output: &c.replies,
	}
}

func clientTracking(c *Client, args [][]byte) handler.Failure {
	s := c.worker.server
	if failed := c.tracker.Configure(&s.tracking, owner{c}, &s.directory, args); failed != "" {
		return failed
	}
	if c.tracker.On() {
		confirm(c)
	}
	return handler.OK(c)
}

func monitor(c *Client, _ [][]byte) handler.Failure {
	if c.InMulti() {
		return "ERR MONITOR isn't allowed for DENY BLOCKING client"
	}
	if c.monitoring {
		return ""
	}
	c.monitoring = true
	c.worker.server.monitors.Add(&c.inbox)
	return handler.OK(c)
}

// confirm keeps the client's replies back until the mode is ready to honour them.
func confirm(c *Client) {
	hook := c.worker.server.Hooks.Confirm
	if hook == nil {
		return
	}
	c.Cork()
	c.Hold()
	hook(c, func() {
		c.Post(func() {
			c.Uncork()
			c.Release()
		})
	})
}
