package servercmd

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"warmfront/internal/command/num"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/session/pause"
)

// Connections is the server's connections, as the caller reaches them.
type Connections interface {
	// Each calls visit for one connection at a time, on the goroutine that owns it, and
	// then done. It returns at once.
	Each(visit func(d *Description, closeIt func()), done func())
	// Unblocker returns nil if no client has the ID. Otherwise its result ends that client's
	// blocking command, and tells done, on any goroutine, whether there was one.
	Unblocker(id int64) func(withError bool, done func(unblocked bool))
	// WakePaused lets the clients that CLIENT PAUSE holds try again.
	WakePaused()
}

// Clients answers the subcommands of CLIENT that concern other connections.
type Clients struct {
	CallerID    int64
	Connections Connections
	Users       *acl.Registry
	Paused      *pause.State
	Settings    *config.Settings
}

// survey describes the connections that a filter selects, closes them if kill is
// set, and then has write give the reply.
func (s Clients) survey(c handler.Caller, f filter, kill bool, write func(w *resp.Writer, found []*Description)) handler.Failure {
	answer := c.AnswerLater()
	var found []*Description
	s.Connections.Each(func(d *Description, closeIt func()) {
		if f.matches(d) {
			if found = append(found, d); kill {
				closeIt()
			}
		}
	}, func() { answer(func(w *resp.Writer) { write(w, found) }) })
	return ""
}

// List answers CLIENT LIST.
func (s Clients) List(c handler.Caller, args [][]byte) handler.Failure {
	f := filter{}
	if failed := s.parseFilter(f, args[2:], idRules{least: math.MinInt64, invalid: "ERR Invalid client ID"}); failed != "" {
		return failed
	}
	return s.survey(c, f, false, func(w *resp.Writer, found []*Description) {
		slices.SortFunc(found, func(a, b *Description) int { return cmp.Compare(a.ID, b.ID) })
		var text strings.Builder
		for _, d := range found {
			text.WriteString(d.Line() + "\n")
		}
		w.Verbatim(text.String())
	})
}

// Kill answers CLIENT KILL.
func (s Clients) Kill(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) == 3 {
		addr := string(args[2])
		return s.survey(c, filter{"addr": func(d *Description) bool { return d.Addr == addr }}, true, func(w *resp.Writer, found []*Description) {
			if len(found) == 0 {
				w.Error("ERR No such client")
			} else {
				w.OK()
			}
		})
	}
	f := filter{"skipme": s.isOther}
	if failed := s.parseFilter(f, args[2:], idRules{least: 1, invalid: errClientID}); failed != "" {
		return failed
	}
	return s.survey(c, f, true, func(w *resp.Writer, found []*Description) { w.Int(int64(len(found))) })
}

// Unblock answers CLIENT UNBLOCK.
func (s Clients) Unblock(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) > 4 {
		return handler.SubcommandSyntax(args)
	}
	withError := len(args) == 4 && handler.Lower(args[3]) == "error"
	if len(args) == 4 && !withError && handler.Lower(args[3]) != "timeout" {
		return "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR"
	}
	id, ok := num.ParseInt(args[2])
	if !ok {
		return handler.ErrNotInteger
	}
	unblock := s.Connections.Unblocker(id)
	if unblock == nil {
		return handler.Int(c, 0)
	}
	answer := c.AnswerLater()
	unblock(withError, func(wasBlocked bool) {
		var unblocked int64
		if wasBlocked {
			unblocked = 1
		}
		answer(func(w *resp.Writer) { w.Int(unblocked) })
	})
	return ""
}

// Pause answers CLIENT PAUSE.
func (s Clients) Pause(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) > 4 {
		return handler.SubcommandSyntax(args)
	}
	everything := len(args) == 3 || handler.Lower(args[3]) == "all"
	if !everything && handler.Lower(args[3]) != "write" {
		return "ERR CLIENT PAUSE mode must be WRITE or ALL"
	}
	millis, ok := num.ParseInt(args[2])
	switch {
	case !ok:
		return "ERR timeout is not an integer or out of range"
	case millis < 0:
		return "ERR timeout is negative"
	case millis > math.MaxInt64-time.Now().UnixMilli() && s.Settings.CommandLevel.RevisedErrors():
		return "ERR timeout is out of range"
	}
	s.Paused.Extend(time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond)))*time.Millisecond, everything)
	return handler.OK(c)
}

// Unpause answers CLIENT UNPAUSE.
func (s Clients) Unpause(c handler.Caller, _ [][]byte) handler.Failure {
	s.Paused.End()
	s.Connections.WakePaused()
	return handler.OK(c)
}
