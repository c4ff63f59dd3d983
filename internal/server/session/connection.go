package session

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/server/session/handler"
)

// This file has the commands that set up a connection, each of which joins several of its parts.

func ping(c *Client, args [][]byte) handler.Failure {
	switch {
	case len(args) > 2:
		return handler.Failure(c.call.spec.ArityError())
	case c.subscriptions.Any() && !c.RESP3():
		c.Out().Strings("pong", string(bytes.Join(args[1:], nil)))
	case len(args) == 2:
		c.Out().Bulk(args[1])
	default:
		c.Out().Simple("PONG")
	}
	return ""
}

func quit(c *Client, _ [][]byte) handler.Failure {
	c.CloseAfterReplies()
	return handler.OK(c)
}

// reset returns the connection to the state it was opened in.
func reset(c *Client, _ [][]byte) handler.Failure {
	if c.subscriptions.Any() {
		defer confirm(c) // as for UNSUBSCRIBE
	}
	c.discardTransaction()
	c.stopPushes()
	c.inbox.Drain()
	c.db = int32(c.worker.server.config.Current().DefaultDB)
	c.identity.Rename("")
	c.socket.SetNoEvict(false)
	c.noTouch, c.readsReplica = false, false
	c.replies.SetRESP3(false)
	c.replies.TurnOn()
	c.login.LogOut(c.worker.server.users)
	c.Out().Simple("RESET")
	return ""
}

func selectDB(c *Client, args [][]byte) handler.Failure {
	db, failed := handler.ParseInt32(args[1])
	if failed != "" {
		return failed
	}
	if db < 0 || db >= c.worker.server.config.Current().Databases {
		return "ERR DB index is out of range"
	}
	c.db = int32(db)
	return handler.OK(c)
}

func help(c *Client, _ [][]byte) handler.Failure {
	c.call.spec.WriteHelp(c.Out())
	return ""
}

func discard(c *Client, _ [][]byte) handler.Failure {
	if !c.InMulti() {
		return "ERR DISCARD without MULTI"
	}
	c.discardTransaction()
	return handler.OK(c)
}

func auth(c *Client, args [][]byte) handler.Failure {
	return c.login.Auth(c, audit(c, accessContext(c)), args)
}

func clientID(c *Client, _ [][]byte) handler.Failure { return handler.Int(c, c.id) }

func clientInfo(c *Client, _ [][]byte) handler.Failure {
	c.Out().Verbatim(describe(c).Line() + "\n")
	return ""
}

func clientReply(c *Client, args [][]byte) handler.Failure {
	switch handler.Lower(args[2]) {
	case "on":
		c.replies.TurnOn()
		return handler.OK(c)
	case "off":
		c.replies.TurnOff()
	case "skip":
		c.replies.SkipNext()
	default:
		return handler.ErrSyntax
	}
	if c.InMulti() {
		return handler.OK(c) // EXEC's reply has promised an element
	}
	return ""
}

func clientNoEvict(c *Client, args [][]byte) handler.Failure {
	setting := handler.Lower(args[2])
	if setting != "on" && setting != "off" {
		return handler.ErrSyntax
	}
	c.socket.SetNoEvict(setting == "on")
	return handler.OK(c)
}

func clientNoTouch(c *Client, args [][]byte) handler.Failure {
	setting := handler.Lower(args[2])
	if setting != "on" && setting != "off" {
		return handler.ErrSyntax
	}
	c.noTouch = setting == "on"
	return handler.OK(c)
}

// chooseReads answers READONLY and READWRITE, which outside a cluster concern only a client that follows redirects.
func chooseReads(c *Client, _ [][]byte) handler.Failure {
	if !c.FollowsRedirects() {
		return NoClusterError
	}
	c.readsReplica = c.call.spec.ID == command.ReadOnly
	return handler.OK(c)
}
