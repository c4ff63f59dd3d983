package tracker

import (
	"strings"

	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/session/inbox"
)

// options is one client's CLIENT TRACKING options. It is never changed, only
// replaced, since the tracking table calls it from other goroutines.
type options struct {
	id                               int64 // the owner's
	owner, redirect                  Recipient
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
}

// Invalidate implements tracking.Receiver.
func (o *options) Invalidate(key []byte) {
	var scratch [128]byte
	o.send(resp.AppendCommand(append(scratch[:0], inbox.InvalidatePush...), key))
}

// InvalidateAll implements tracking.Receiver.
func (o *options) InvalidateAll() { o.send([]byte(inbox.InvalidatePush + "_\r\n")) }

func (o *options) send(push []byte) {
	switch {
	case o.redirect == nil:
		o.owner.Deliver(push)
	case o.redirectBroken():
		w := resp.Writer{Buf: []byte(inbox.BrokenRedirectPush)}
		w.Int(o.redirect.ID())
		o.owner.Deliver(w.Buf)
	default:
		o.redirect.Deliver(push)
	}
}

func (o *options) redirectBroken() bool { return o.redirect != nil && o.redirect.Departed() }

// redirectID is -1 without tracking, and 0 without a redirection.
func (o *options) redirectID() int64 {
	switch {
	case o == nil:
		return -1
	case o.redirect == nil:
		return 0
	}
	return o.redirect.ID()
}

func (o *options) parse(args [][]byte, clients Directory) handler.Failure {
	flags := map[string]*bool{"bcast": &o.broadcast, "optin": &o.optIn, "optout": &o.optOut, "noloop": &o.noLoop}
	for i := 0; i < len(args); i++ {
		switch option, hasValue := handler.Lower(args[i]), i+1 < len(args); {
		case flags[option] != nil:
			*flags[option] = true
		case option == "prefix" && hasValue:
			i++
			o.prefixes = append(o.prefixes, string(args[i]))
		case option == "redirect" && hasValue:
			i++
			if failed := o.setRedirect(args[i], clients); failed != "" {
				return failed
			}
		default:
			return handler.ErrSyntax
		}
	}
	return ""
}

func (o *options) setRedirect(arg []byte, clients Directory) handler.Failure {
	if o.redirect != nil {
		return "ERR A client can only redirect to a single other client"
	}
	id, ok := num.ParseInt(arg)
	if !ok {
		return handler.ErrNotInteger
	}
	if o.redirect = clients.Recipient(id); o.redirect == nil {
		return "ERR The client ID you want redirect to does not exist"
	}
	return ""
}

// conflict checks new options against each other and against those in force.
func (o *options) conflict(old *options) handler.Failure {
	const restart = " before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !o.broadcast && len(o.prefixes) > 0:
		return "ERR PREFIX option requires BCAST mode to be enabled"
	case old != nil && old.broadcast != o.broadcast:
		return "ERR You can't switch BCAST mode on/off" + restart
	case o.broadcast && (o.optIn || o.optOut):
		return "ERR OPTIN and OPTOUT are not compatible with BCAST"
	case o.optIn && o.optOut:
		return "ERR You can't specify both OPTIN mode and OPTOUT mode"
	case old != nil && (o.optIn && old.optOut || o.optOut && old.optIn):
		return "ERR You can't switch OPTIN/OPTOUT mode" + restart
	}
	for i, prefix := range o.prefixes {
		if old != nil {
			if failed := overlap(prefix, old.prefixes, "an existing"); failed != "" {
				return failed
			}
		}
		if failed := overlap(prefix, o.prefixes[i+1:], "another provided"); failed != "" {
			return failed
		}
	}
	return ""
}

func overlap(prefix string, others []string, origin string) handler.Failure {
	for _, other := range others {
		if strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) {
			return handler.Failure("ERR Prefix '" + prefix + "' overlaps with " + origin + " prefix '" + other +
				"'. Prefixes for a single client must not overlap.")
		}
	}
	return ""
}
