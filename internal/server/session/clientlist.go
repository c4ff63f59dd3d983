package session

import (
	"time"

	"warmfront/internal/command/dialect"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/servercmd"
)

// connections implements servercmd.Connections for one caller.
type connections struct {
	server *Server
	caller *Client
}

func (all connections) Each(visit func(d *servercmd.Description, closeIt func()), done func()) {
	if peers := all.server.Hooks.Peers; peers != nil {
		for _, peer := range peers() {
			visit(describePeer(&peer, all.server.level()), peer.Close)
		}
	}
	all.server.Visit(func(w *Worker) {
		for c := range w.Clients() {
			if c == all.caller {
				visit(describe(c), c.CloseAfterReplies)
			} else if !c.Closed() {
				visit(describe(c), c.Close)
			}
		}
	}, done)
}

func (all connections) Unblocker(id int64) func(withError bool, done func(unblocked bool)) {
	target := all.server.directory.find(id)
	if target == nil {
		return nil
	}
	return func(withError bool, done func(bool)) {
		target.Post(func() { done(target.flow.Unblock(withError)) })
	}
}

func (all connections) WakePaused() { all.server.Visit(func(w *Worker) { w.paused.Wake() }, func() {}) }

// describe asks each of a client's parts for its fields of CLIENT LIST.
func describe(c *Client) *servercmd.Description {
	now := reactor.Now()
	d := &servercmd.Description{
		ID: c.id, User: c.User().Name(), Name: c.identity.Name(), DB: c.DB(), Protocol: protocolOf(c),
		Age: time.Duration(now - c.created), Idle: time.Duration(now - c.input.ArrivedAt()),
		LastCommand: "NULL", Redirect: c.tracker.RedirectID(), FollowsRedirects: c.FollowsRedirects(),
		Level: c.worker.server.level(), Watched: c.executor.Watched(),

		Channels:      c.subscriptions.Len(pubsub.Channel),
		Patterns:      c.subscriptions.Len(pubsub.Pattern),
		ShardChannels: c.subscriptions.Len(pubsub.Shard),

		Queued: c.transaction.Len(), QueuedBytes: c.transaction.Size(), Unanswered: c.replies.Unanswered(),
		Unread: c.Conn().Unread(), Ready: c.replies.ReadyBytes(), Unsent: c.Conn().Unsent() + c.replies.EarlyBytes(),
		Buffered: c.socket.Buffered(),

		Flags: servercmd.Flags{
			Monitor: c.monitoring, Subscriber: c.subscriptions.Any(), InMulti: c.InMulti(), Blocked: c.flow.BlockedOrPaused(),
			Tracking: c.tracker.On(), RedirectBroken: c.tracker.RedirectBroken(), Broadcast: c.tracker.Broadcast(),
			Closing: c.flow.Closing(), UnixSocket: c.socket.IsUnix(), NoEvict: c.socket.NoEvict(),
			ReadsReplica: c.readsReplica, NoTouch: c.noTouch,
		},
	}
	d.Addr, d.LocalAddr = c.socket.Addresses()
	d.Library, d.LibraryVersion = c.identity.Library()
	if c.lastSpec != nil {
		d.LastCommand = c.lastSpec.Name
	}
	return d
}

func describePeer(p *Peer, level dialect.Level) *servercmd.Description {
	return &servercmd.Description{
		ID: p.ID, Addr: p.Addr, LocalAddr: p.LocalAddr, User: p.User, Age: time.Since(p.Since),
		Flags:       servercmd.Flags{Primary: p.IsPrimary, Replica: !p.IsPrimary},
		LastCommand: "psync", Protocol: 2, Queued: -1, Redirect: -1, Level: level,
	}
}
