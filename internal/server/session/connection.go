package session

import (
	"bytes"
	"time"

	"warmfront/internal/command/num"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/version"
)

// identity is what a client says about itself.
type identity struct{ name, library, libraryVersion string }

func (c *Client) ping(args [][]byte) failure {
	switch {
	case len(args) > 2:
		return failure(c.call.spec.ArityError())
	case c.subscriptions > 0 && !c.RESP3():
		c.Out().Strings("pong", string(bytes.Join(args[1:], nil)))
	case len(args) == 2:
		c.Out().Bulk(args[1])
	default:
		c.Out().Simple("PONG")
	}
	return ""
}

func (c *Client) echo(args [][]byte) failure {
	c.Out().Bulk(args[1])
	return ""
}

func (c *Client) quit([][]byte) failure {
	c.CloseAfterReplies()
	return c.ok()
}

// reset returns the connection to the state it was opened in.
func (c *Client) reset([][]byte) failure {
	if c.subscriptions > 0 {
		defer c.confirm() // as for UNSUBSCRIBE
	}
	c.discardTransaction()
	c.stopListening()
	c.drainInbox()
	c.db, c.out.RESP3, c.identity.name, c.noEvict = c.worker.server.config.Current().DefaultDB, false, "", false
	c.replyMode, c.muted = repliesOn, false
	c.logOut()
	c.Out().Simple("RESET")
	return ""
}

// stopListening ends everything that sends the client pushes.
func (c *Client) stopListening() {
	c.stopMonitoring()
	c.stopTracking()
	c.dropSubscriptions()
}

func (c *Client) selectDB(args [][]byte) failure {
	db, failed := parseInt32(args[1])
	if failed != "" {
		return failed
	}
	if db < 0 || db >= c.worker.server.config.Current().Databases {
		return "ERR DB index is out of range"
	}
	c.db = db
	return c.ok()
}

func (c *Client) tellTime([][]byte) failure {
	now, w := time.Now(), c.Out()
	w.Array(2)
	w.BulkInt(now.Unix())
	w.BulkInt(int64(now.Nanosecond()) / int64(time.Microsecond))
	return ""
}

func (c *Client) lolwut([][]byte) failure {
	c.Out().Verbatim("Warmfront " + version.Warmfront + ", speaking Redis ver. " + version.Redis + "\n")
	return ""
}

func (c *Client) auth(args [][]byte) failure {
	name := acl.DefaultName
	switch {
	case len(args) > 3:
		return errSyntax
	case len(args) == 3:
		name = string(args[1])
	case c.worker.server.users.Default().NoPass():
		return acl.NoPasswordSet
	}
	if failed := c.logIn(name, string(args[len(args)-1])); failed != "" {
		return failed
	}
	return c.ok()
}

func (c *Client) logIn(name, password string) failure {
	users := c.worker.server.users
	user := users.Authenticate(name, password)
	if user == nil {
		users.Record(&acl.Denial{Reason: acl.DeniedAuth, Object: "AUTH"}, c.accessContext(), name, c.describe().line)
		return acl.WrongPassword
	}
	c.user, c.authenticated = user, true
	return ""
}

// greeting is the arguments of HELLO.
type greeting struct {
	resp3       bool
	credentials []string // a user and a password, if given
	name        string
}

func (g *greeting) parse(args [][]byte) failure {
	if len(args) == 0 {
		return ""
	}
	protocol, ok := num.ParseInt(args[0])
	if !ok {
		return "ERR Protocol version is not an integer or out of range"
	}
	if protocol != 2 && protocol != 3 {
		return "NOPROTO unsupported protocol version"
	}
	g.resp3 = protocol == 3
	for rest := args[1:]; len(rest) > 0; {
		switch option := lower(rest[0]); {
		case option == "auth" && len(rest) >= 3:
			g.credentials, rest = toStrings(rest[1:3]), rest[3:]
		case option == "setname" && len(rest) >= 2:
			if !isPlainWord(rest[1]) {
				return errClientName
			}
			g.name, rest = string(rest[1]), rest[2:]
		default:
			return failure("ERR Syntax error in HELLO option '" + string(rest[0]) + "'")
		}
	}
	return ""
}

func (c *Client) hello(args [][]byte) failure {
	asked := greeting{resp3: c.RESP3(), name: c.identity.name}
	if failed := asked.parse(args[1:]); failed != "" {
		return failed
	}
	if asked.credentials != nil {
		if failed := c.logIn(asked.credentials[0], asked.credentials[1]); failed != "" {
			return failed
		}
	}
	if c.mustAuthenticate() {
		return "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
			"option can be used to authenticate the client and select the RESP protocol version at the same time"
	}
	c.out.RESP3, c.identity.name = asked.resp3, asked.name
	c.writeGreeting()
	return ""
}

func (c *Client) writeGreeting() {
	role := "master"
	if isReplica := c.worker.server.Hooks.IsReplica; isReplica != nil && isReplica() {
		role = "replica"
	}
	w := c.Out()
	w.Map(7)
	for _, text := range []string{"server", "redis", "version", version.Redis, "proto"} {
		w.BulkString(text)
	}
	w.Int(c.protocol())
	w.BulkString("id")
	w.Int(c.id)
	for _, text := range []string{"mode", c.worker.server.redisMode(), "role", role, "modules"} {
		w.BulkString(text)
	}
	w.Array(0)
}

func (c *Client) protocol() int64 {
	if c.RESP3() {
		return 3
	}
	return 2
}

const errClientName failure = "ERR Client names cannot contain spaces, newlines or special characters."

// isPlainWord reports whether text can stand as a value in CLIENT LIST.
func isPlainWord(text []byte) bool {
	return !bytes.ContainsFunc(text, func(char rune) bool { return char < '!' || char > '~' })
}

func (c *Client) clientID([][]byte) failure { return c.integer(c.id) }

func (c *Client) getName([][]byte) failure {
	if c.identity.name == "" {
		c.Out().Null()
	} else {
		c.Out().BulkString(c.identity.name)
	}
	return ""
}

func (c *Client) setName(args [][]byte) failure {
	if !isPlainWord(args[2]) {
		return errClientName
	}
	c.identity.name = string(args[2])
	return c.ok()
}

func (c *Client) setInfo(args [][]byte) failure {
	var field *string
	switch lower(args[2]) {
	case "lib-name":
		field = &c.identity.library
	case "lib-ver":
		field = &c.identity.libraryVersion
	default:
		return failure("ERR Unrecognized option '" + string(args[2]) + "'")
	}
	if !isPlainWord(args[3]) {
		return failure("ERR " + string(args[2]) + " cannot contain spaces, newlines or special characters.")
	}
	*field = string(args[3])
	return c.ok()
}

func (c *Client) setReplyMode(args [][]byte) failure {
	switch lower(args[2]) {
	case "on":
		c.replyMode, c.muted = repliesOn, false
		return c.ok()
	case "off":
		c.replyMode = repliesOff
	case "skip":
		if c.replyMode != repliesOff {
			c.replyMode = repliesSkipNext
		}
	default:
		return errSyntax
	}
	if c.multi != nil {
		return c.ok() // EXEC's reply has promised an element
	}
	return ""
}

func (c *Client) setNoEvict(args [][]byte) failure {
	setting := lower(args[2])
	if setting != "on" && setting != "off" {
		return errSyntax
	}
	c.noEvict = setting == "on"
	return c.ok()
}
