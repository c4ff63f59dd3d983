package session

import (
	"slices"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/tracking"
)

// The two pushes of tracking, up to their last element.
const (
	invalidatePush     = ">2\r\n$10\r\ninvalidate\r\n"
	brokenRedirectPush = ">2\r\n$21\r\ntracking-redir-broken\r\n"
)

// tracker is one client's CLIENT TRACKING options. It is never changed, only
// replaced, since the tracking table calls it from other goroutines.
type tracker struct {
	owner, redirect                  *Client
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
}

// Invalidate implements tracking.Receiver.
func (t *tracker) Invalidate(key []byte) {
	var scratch [128]byte
	t.send(resp.AppendCommand(append(scratch[:0], invalidatePush...), key))
}

// InvalidateAll implements tracking.Receiver.
func (t *tracker) InvalidateAll() { t.send([]byte(invalidatePush + "_\r\n")) }

func (t *tracker) send(push []byte) {
	switch {
	case t.redirect == nil:
		t.owner.Deliver(push)
	case t.redirectBroken():
		w := resp.Writer{Buf: []byte(brokenRedirectPush)}
		w.Int(t.redirect.id)
		t.owner.Deliver(w.Buf)
	default:
		t.redirect.Deliver(push)
	}
}

func (t *tracker) redirectBroken() bool { return t.redirect != nil && t.redirect.departed.Load() }

// redirectID is -1 without tracking, and 0 without a redirection.
func (t *tracker) redirectID() int64 {
	switch {
	case t == nil:
		return -1
	case t.redirect == nil:
		return 0
	}
	return t.redirect.id
}

// Tracking returns the table that the mode must tell of every change.
func (s *Server) Tracking() *tracking.Table { return &s.tracking }

// TracksReads reports whether the keys that the current command reads are to be
// remembered for the client.
func (c *Client) TracksReads() bool {
	t := c.tracking
	switch {
	case t == nil || t.broadcast:
		return false
	case t.optIn:
		return c.caching
	}
	return !t.optOut || !c.caching
}

func (c *Client) stopTracking() {
	if c.tracking != nil {
		c.worker.server.tracking.Disable(c.id)
		c.tracking, c.caching = nil, false
	}
}

func (c *Client) setTracking(args [][]byte) failure {
	next := &tracker{owner: c}
	if failed := next.parse(args[3:]); failed != "" {
		return failed
	}
	switch lower(args[2]) {
	case "on":
		return c.startTracking(next)
	case "off":
		c.stopTracking()
		return c.ok()
	}
	return errSyntax
}

func (t *tracker) parse(options [][]byte) failure {
	flags := map[string]*bool{"bcast": &t.broadcast, "optin": &t.optIn, "optout": &t.optOut, "noloop": &t.noLoop}
	for i := 0; i < len(options); i++ {
		switch option, hasValue := lower(options[i]), i+1 < len(options); {
		case flags[option] != nil:
			*flags[option] = true
		case option == "prefix" && hasValue:
			i++
			t.prefixes = append(t.prefixes, string(options[i]))
		case option == "redirect" && hasValue:
			i++
			if failed := t.setRedirect(options[i]); failed != "" {
				return failed
			}
		default:
			return errSyntax
		}
	}
	return ""
}

func (t *tracker) setRedirect(arg []byte) failure {
	if t.redirect != nil {
		return "ERR A client can only redirect to a single other client"
	}
	id, ok := num.ParseInt(arg)
	if !ok {
		return errNotInteger
	}
	if t.redirect = t.owner.worker.server.directory.find(id); t.redirect == nil {
		return "ERR The client ID you want redirect to does not exist"
	}
	return ""
}

// conflict checks new options against each other and against those in force.
func (t *tracker) conflict(old *tracker) failure {
	const restart = " before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !t.broadcast && len(t.prefixes) > 0:
		return "ERR PREFIX option requires BCAST mode to be enabled"
	case old != nil && old.broadcast != t.broadcast:
		return "ERR You can't switch BCAST mode on/off" + restart
	case t.broadcast && (t.optIn || t.optOut):
		return "ERR OPTIN and OPTOUT are not compatible with BCAST"
	case t.optIn && t.optOut:
		return "ERR You can't specify both OPTIN mode and OPTOUT mode"
	case old != nil && (t.optIn && old.optOut || t.optOut && old.optIn):
		return "ERR You can't switch OPTIN/OPTOUT mode" + restart
	}
	for i, prefix := range t.prefixes {
		if old != nil {
			if failed := overlap(prefix, old.prefixes, "an existing"); failed != "" {
				return failed
			}
		}
		if failed := overlap(prefix, t.prefixes[i+1:], "another provided"); failed != "" {
			return failed
		}
	}
	return ""
}

func overlap(prefix string, others []string, origin string) failure {
	for _, other := range others {
		if strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) {
			return failure("ERR Prefix '" + prefix + "' overlaps with " + origin + " prefix '" + other +
				"'. Prefixes for a single client must not overlap.")
		}
	}
	return ""
}

// maxPrefixes bounds the prefixes of one client, each of which every write is compared with.
const maxPrefixes = 1024

func (c *Client) startTracking(next *tracker) failure {
	var held []string
	if c.tracking != nil {
		held = c.tracking.prefixes
	}
	if len(held)+len(next.prefixes) > maxPrefixes {
		return "ERR a client may track at most 1024 prefixes"
	}
	if failed := next.conflict(c.tracking); failed != "" {
		return failed
	}
	if next.broadcast && len(next.prefixes) == 0 {
		next.prefixes = []string{""}
	}
	next.prefixes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(held, next.prefixes))))
	c.tracking = next
	c.worker.server.tracking.Enable(c.id, next, tracking.Options{Prefixes: next.prefixes, NoLoop: next.noLoop})
	c.confirm()
	return c.ok()
}

func (c *Client) setCaching(args [][]byte) failure {
	switch choice := lower(args[2]); {
	case c.tracking == nil:
		return "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled"
	case choice == "yes" && !c.tracking.optIn:
		return "ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode."
	case choice == "no" && !c.tracking.optOut:
		return "ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode."
	case choice != "yes" && choice != "no":
		return errSyntax
	}
	c.caching = true
	return c.ok()
}

// endCaching ends CLIENT CACHING after the command, or transaction, that it was for.
func (c *Client) endCaching(last *command.Spec) {
	if c.multi == nil && (last == nil || last.Parent != command.ByID(command.Client)) {
		c.caching = false
	}
}

func (c *Client) getRedirect([][]byte) failure { return c.integer(c.tracking.redirectID()) }

func (c *Client) trackingInfo([][]byte) failure {
	t, on := c.tracking, c.tracking != nil
	if !on {
		t = new(tracker)
	}
	w := c.Out()
	w.Map(3)
	w.BulkString("flags")
	mark, count := w.Defer(), 0
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"on", on}, {"off", !on}, {"bcast", t.broadcast}, {"optin", t.optIn}, {"caching-yes", t.optIn && c.caching},
		{"optout", t.optOut}, {"caching-no", t.optOut && c.caching}, {"noloop", t.noLoop}, {"broken_redirect", t.redirectBroken()},
	} {
		if flag.set {
			w.BulkString(flag.name)
			count++
		}
	}
	w.SetSet(mark, count)
	w.BulkString("redirect")
	w.Int(c.tracking.redirectID())
	w.BulkString("prefixes")
	w.Strings(t.prefixes...)
	return ""
}
