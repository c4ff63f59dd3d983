package servercmd

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"warmfront/internal/command/num"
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
}

// filter selects connections. Its zero fields select any.
type filter struct {
	ids                         []int64
	addr, localAddr, kind, user *string
	skip                        int64
}

func (f *filter) matches(d *Description) bool {
	is := func(wanted *string, actual string) bool { return wanted == nil || *wanted == actual }
	return (f.ids == nil || slices.Contains(f.ids, d.ID)) && d.ID != f.skip &&
		is(f.addr, d.Addr) && is(f.localAddr, d.LocalAddr) && is(f.kind, d.Flags.kind()) && is(f.user, d.User)
}

func (f *filter) setKind(name []byte) handler.Failure {
	kind := handler.Lower(name)
	switch kind {
	case "slave":
		kind = "replica"
	case "normal", "pubsub", "replica", "master":
	default:
		return handler.Failure("ERR Unknown client type '" + string(name) + "'")
	}
	f.kind = &kind
	return ""
}

// survey describes the connections that a filter selects, closes them if kill is
// set, and then has write give the reply.
func (s Clients) survey(c handler.Caller, f *filter, kill bool, write func(w *resp.Writer, found []*Description)) handler.Failure {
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
	var f filter
	switch options := args[2:]; {
	case len(options) == 2 && handler.Lower(options[0]) == "type":
		if failed := f.setKind(options[1]); failed != "" {
			return failed
		}
	case len(options) >= 2 && handler.Lower(options[0]) == "id":
		for _, arg := range options[1:] {
			id, ok := num.ParseInt(arg)
			if !ok {
				return "ERR Invalid client ID"
			}
			f.ids = append(f.ids, id)
		}
	case len(options) > 0:
		return handler.ErrSyntax
	}
	return s.survey(c, &f, false, func(w *resp.Writer, found []*Description) {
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
		return s.survey(c, &filter{addr: new(string(args[2]))}, true, func(w *resp.Writer, found []*Description) {
			if len(found) == 0 {
				w.Error("ERR No such client")
			} else {
				w.OK()
			}
		})
	}
	f := filter{skip: s.CallerID}
	for option := range slices.Chunk(args[2:], 2) {
		if len(option) < 2 {
			return handler.ErrSyntax
		}
		if failed := s.narrow(&f, handler.Lower(option[0]), option[1]); failed != "" {
			return failed
		}
	}
	return s.survey(c, &f, true, func(w *resp.Writer, found []*Description) { w.Int(int64(len(found))) })
}

// narrow applies one option of CLIENT KILL.
func (s Clients) narrow(f *filter, option string, value []byte) handler.Failure {
	switch text := string(value); {
	case option == "id":
		id, ok := num.ParseInt(value)
		if f.ids = []int64{id}; !ok || id < 1 {
			return "ERR client-id should be greater than 0"
		}
	case option == "type":
		return f.setKind(value)
	case option == "addr":
		f.addr = &text
	case option == "laddr":
		f.localAddr = &text
	case option == "user":
		if f.user = &text; s.Users.User(text) == nil {
			return handler.Failure("ERR No such user '" + text + "'")
		}
	case option == "skipme" && handler.Lower(value) == "yes":
		f.skip = s.CallerID
	case option == "skipme" && handler.Lower(value) == "no":
		f.skip = 0
	default:
		return handler.ErrSyntax
	}
	return ""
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
