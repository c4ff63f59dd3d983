// Package tracker is one client's side of CLIENT TRACKING: its options, and the pushes that
// it is sent. Which keys it has read is the server's tracking.Table.
//
// The client's loop owns its Tracker.
package tracker

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/tracking"
)

// Recipient is a client that invalidations can be sent to. Any goroutine may use it.
type Recipient interface {
	ID() int64
	// Deliver is handed a borrowed RESP3 push.
	Deliver(push []byte)
	// Departed reports whether the connection has ended.
	Departed() bool
}

// Directory finds the client that REDIRECT names.
type Directory interface {
	// Recipient returns nil if no client has the ID.
	Recipient(id int64) Recipient
}

// Tracker is one client's tracking. In the zero Tracker it is off.
type Tracker struct {
	options *options // nil while tracking is off
	caching bool     // CLIENT CACHING applies to the next command
}

// On reports whether the client has turned tracking on.
func (t *Tracker) On() bool { return t.options != nil }

// Broadcast reports whether it has done so with BCAST.
func (t *Tracker) Broadcast() bool { return t.options != nil && t.options.broadcast }

// RedirectBroken reports whether its invalidations go to a client that has left.
func (t *Tracker) RedirectBroken() bool { return t.options != nil && t.options.redirectBroken() }

// RedirectID is -1 without tracking, and 0 without a redirection.
func (t *Tracker) RedirectID() int64 { return t.options.redirectID() }

// TracksReads reports whether the keys that the current command reads are to be
// remembered for the client.
func (t *Tracker) TracksReads() bool {
	o := t.options
	switch {
	case o == nil || o.broadcast:
		return false
	case o.optIn:
		return t.caching
	}
	return !o.optOut || !t.caching
}

// NoteRead remembers the keys that a command is about to read, if the client tracks
// them. A script is taken to read every key that it declares.
func (t *Tracker) NoteRead(table *tracking.Table, spec *command.Spec, args [][]byte) {
	if t.TracksReads() && (spec.Is(command.FlagReadOnly) || spec.Route == command.RouteScript) {
		var scratch [8]command.Key
		id := t.options.id
		for _, key := range spec.Keys(args, scratch[:0]) {
			table.Remember(id, args[key.Index])
		}
	}
}

// Configure applies CLIENT TRACKING for owner, and leaves the reply to the caller.
func (t *Tracker) Configure(table *tracking.Table, owner Recipient, clients Directory, args [][]byte) handler.Failure {
	next := &options{id: owner.ID(), owner: owner}
	if failed := next.parse(args[3:], clients); failed != "" {
		return failed
	}
	switch handler.Lower(args[2]) {
	case "on":
		return t.start(table, next)
	case "off":
		t.Stop(table)
		return ""
	}
	return handler.ErrSyntax
}

// maxPrefixes bounds the prefixes of one client, each of which every write is compared with.
const maxPrefixes = 1024

func (t *Tracker) start(table *tracking.Table, next *options) handler.Failure {
	var held []string
	if t.options != nil {
		held = t.options.prefixes
	}
	if len(held)+len(next.prefixes) > maxPrefixes {
		return "ERR a client may track at most 1024 prefixes"
	}
	if failed := next.conflict(t.options); failed != "" {
		return failed
	}
	if next.broadcast && len(next.prefixes) == 0 {
		next.prefixes = []string{""}
	}
	next.prefixes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(held, next.prefixes))))
	t.options = next
	table.Enable(next.id, next, tracking.Options{Prefixes: next.prefixes, NoLoop: next.noLoop})
	return ""
}

// Stop turns tracking off.
func (t *Tracker) Stop(table *tracking.Table) {
	if t.options != nil {
		table.Disable(t.options.id)
		*t = Tracker{}
	}
}

// CachingSet reports whether a CLIENT CACHING is in force.
func (t *Tracker) CachingSet() bool { return t.caching }

// EndCaching ends CLIENT CACHING after the command, or transaction, that it was for.
// last is nil for an unknown command.
func (t *Tracker) EndCaching(last *command.Spec) {
	if last == nil || last.Parent != command.ByID(command.Client) {
		t.caching = false
	}
}

// Caching answers CLIENT CACHING.
func (t *Tracker) Caching(c handler.Caller, args [][]byte) handler.Failure {
	switch choice := handler.Lower(args[2]); {
	case t.options == nil:
		return "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled"
	case choice == "yes" && !t.options.optIn:
		return "ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode."
	case choice == "no" && !t.options.optOut:
		return "ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode."
	case choice != "yes" && choice != "no":
		return handler.ErrSyntax
	}
	t.caching = true
	return handler.OK(c)
}

// GetRedirect answers CLIENT GETREDIR.
func (t *Tracker) GetRedirect(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Int(c, t.options.redirectID())
}

// Info answers CLIENT TRACKINGINFO.
func (t *Tracker) Info(c handler.Caller, _ [][]byte) handler.Failure {
	o, on := t.options, t.options != nil
	if !on {
		o = new(options)
	}
	w := c.Out()
	w.Map(3)
	w.BulkString("flags")
	mark, count := w.Defer(), 0
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"on", on}, {"off", !on}, {"bcast", o.broadcast}, {"optin", o.optIn}, {"caching-yes", o.optIn && t.caching},
		{"optout", o.optOut}, {"caching-no", o.optOut && t.caching}, {"noloop", o.noLoop}, {"broken_redirect", o.redirectBroken()},
	} {
		if flag.set {
			w.BulkString(flag.name)
			count++
		}
	}
	w.SetSet(mark, count)
	w.BulkString("redirect")
	w.Int(t.options.redirectID())
	w.BulkString("prefixes")
	w.Strings(o.prefixes...)
	return ""
}
