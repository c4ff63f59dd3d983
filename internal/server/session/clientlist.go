package session

import (
	"cmp"
	"slices"
	"strings"

	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
)

// filter selects connections. Its zero fields select any.
type filter struct {
	ids                         []int64
	addr, localAddr, kind, user *string
	skip                        int64
}

func (f *filter) matches(d *description) bool {
	is := func(wanted *string, actual string) bool { return wanted == nil || *wanted == actual }
	return (f.ids == nil || slices.Contains(f.ids, d.id)) && d.id != f.skip &&
		is(f.addr, d.addr) && is(f.localAddr, d.localAddr) && is(f.kind, d.kind) && is(f.user, d.user)
}

func (f *filter) setKind(name []byte) failure {
	kind := lower(name)
	switch kind {
	case "slave":
		kind = "replica"
	case "normal", "pubsub", "replica", "master":
	default:
		return failure("ERR Unknown client type '" + string(name) + "'")
	}
	f.kind = &kind
	return ""
}

// survey describes the connections that a filter selects, closes them if kill is
// set, and then has write give the reply.
func (c *Client) survey(f *filter, kill bool, write func(w *resp.Writer, found []description)) failure {
	s, answer := c.worker.server, c.AnswerLater()
	var found []description
	consider := func(d description, closeIt func()) {
		if f.matches(&d) {
			if found = append(found, d); kill {
				closeIt()
			}
		}
	}
	if s.Hooks.Peers != nil {
		for _, peer := range s.Hooks.Peers() {
			consider(peer.describe(), peer.Close)
		}
	}
	s.Visit(func(w *Worker) {
		for _, other := range w.clients {
			if other == c {
				consider(c.describe(), c.CloseAfterReplies)
			} else if !other.flow.closed {
				consider(other.describe(), other.Close)
			}
		}
	}, func() { answer(func(w *resp.Writer) { write(w, found) }) })
	return ""
}

func (c *Client) clientInfo([][]byte) failure {
	c.Out().Verbatim(c.describe().line + "\n")
	return ""
}

func (c *Client) clientList(args [][]byte) failure {
	var f filter
	switch options := args[2:]; {
	case len(options) == 2 && lower(options[0]) == "type":
		if failed := f.setKind(options[1]); failed != "" {
			return failed
		}
	case len(options) >= 2 && lower(options[0]) == "id":
		for _, arg := range options[1:] {
			id, ok := num.ParseInt(arg)
			if !ok {
				return "ERR Invalid client ID"
			}
			f.ids = append(f.ids, id)
		}
	case len(options) > 0:
		return errSyntax
	}
	return c.survey(&f, false, func(w *resp.Writer, found []description) {
		slices.SortFunc(found, func(a, b description) int { return cmp.Compare(a.id, b.id) })
		var text strings.Builder
		for _, d := range found {
			text.WriteString(d.line + "\n")
		}
		w.Verbatim(text.String())
	})
}

func (c *Client) clientKill(args [][]byte) failure {
	if len(args) == 3 {
		return c.survey(&filter{addr: new(string(args[2]))}, true, func(w *resp.Writer, found []description) {
			if len(found) == 0 {
				w.Error("ERR No such client")
			} else {
				w.OK()
			}
		})
	}
	f := filter{skip: c.id}
	for option := range slices.Chunk(args[2:], 2) {
		if len(option) < 2 {
			return errSyntax
		}
		if failed := c.narrow(&f, lower(option[0]), option[1]); failed != "" {
			return failed
		}
	}
	return c.survey(&f, true, func(w *resp.Writer, found []description) { w.Int(int64(len(found))) })
}

// narrow applies one option of CLIENT KILL.
func (c *Client) narrow(f *filter, option string, value []byte) failure {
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
		if f.user = &text; c.worker.server.users.User(text) == nil {
			return failure("ERR No such user '" + text + "'")
		}
	case option == "skipme" && lower(value) == "yes":
		f.skip = c.id
	case option == "skipme" && lower(value) == "no":
		f.skip = 0
	default:
		return errSyntax
	}
	return ""
}

func (c *Client) clientUnblock(args [][]byte) failure {
	if len(args) > 4 {
		return subcommandSyntax(args)
	}
	withError := len(args) == 4 && lower(args[3]) == "error"
	if len(args) == 4 && !withError && lower(args[3]) != "timeout" {
		return "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR"
	}
	id, ok := num.ParseInt(args[2])
	if !ok {
		return errNotInteger
	}
	target := c.worker.server.directory.find(id)
	if target == nil {
		return c.integer(0)
	}
	answer := c.AnswerLater()
	target.Post(func() {
		var unblocked int64
		if unblock := target.flow.unblock; unblock != nil && !target.flow.closed {
			unblock(withError)
			unblocked = 1
		}
		answer(func(w *resp.Writer) { w.Int(unblocked) })
	})
	return ""
}
