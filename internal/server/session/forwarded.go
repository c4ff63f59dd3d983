package session

import "warmfront/internal/command"

// This file serves an executor that sends commands elsewhere to be run.

// NoteForwardedRead remembers the keys that a command is about to read, if the client
// tracks them. A script is taken to read every key that it declares.
func (c *Client) NoteForwardedRead(spec *command.Spec, args [][]byte) {
	if c.TracksReads() && (spec.Is(command.FlagReadOnly) || spec.Route == command.RouteScript) {
		var scratch [8]command.Key
		for _, key := range spec.Keys(args, scratch[:0]) {
			c.worker.server.tracking.Remember(c.id, args[key.Index])
		}
	}
}

// NoteForwarded counts a queued command that will not go through RunQueued, and
// shows it to monitors.
func (c *Client) NoteForwarded(q *Queued) {
	c.worker.stats.countCall(q.Spec, nil, 0)
	c.ShowLate(q.Spec, q.Raw)
}

// ShowLater keeps the current command from monitors, for a ShowLate that follows.
func (c *Client) ShowLater() { c.call.shown = true }

// ShowLate shows monitors a command that is not the current one.
func (c *Client) ShowLate(spec *command.Spec, raw []byte) {
	if c.worker.server.monitors.active.Load() {
		outer := c.call
		c.call = call{spec: spec, raw: raw}
		c.showCall()
		c.call = outer
	}
}

// HoldPushes keeps pushes and posted tasks back until ReleasePushes, so that none
// lands inside a reply that is written in pieces.
func (c *Client) HoldPushes() { c.inbox.held = true }

// ReleasePushes undoes HoldPushes.
func (c *Client) ReleasePushes() {
	c.inbox.held = false
	c.drainInbox()
	c.settle()
}
