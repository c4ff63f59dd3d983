// Package flow decides when a client's next command is taken, when its replies are written,
// and when it is closed. The client's loop owns its Control.
package flow

import (
	"warmfront/internal/server/session/replies"
	"warmfront/internal/server/session/socket"
)

// Control decides when one client's commands are taken and when it is closed. Init
// must be called first.
type Control struct {
	socket  *socket.Socket
	replies *replies.Queue

	unblock  func(withError bool) // nil unless it is in a blocking command
	holds    int32
	inPause  bool // one of the holds is CLIENT PAUSE's
	awaiting bool // no command is taken until every reply is ready
	resuming bool // the reactor is about to offer kept input
	sawEOF   bool
	closing  bool // no more commands; close once the replies are out
}

// Init binds the control to the client's socket and replies.
func (c *Control) Init(s *socket.Socket, q *replies.Queue) { c.socket, c.replies = s, q }

// Hold stops the taking of commands until a matching Release.
func (c *Control) Hold() { c.holds++ }

// Release undoes one Hold.
func (c *Control) Release() {
	c.holds--
	c.Settle()
}

// Held reports whether any Hold is in force.
func (c *Control) Held() bool { return c.holds > 0 }

// Waiting reports whether the client is held or is owed a reply.
func (c *Control) Waiting() bool { return c.holds > 0 || !c.replies.Answered() }

// AwaitAnswers reports whether every command has its reply. If not, it stops the taking
// of commands until they have.
func (c *Control) AwaitAnswers() bool {
	c.awaiting = !c.replies.Answered()
	return !c.awaiting
}

// Block holds the client for a blocking command, whose reply is already reserved.
func (c *Control) Block(unblock func(withError bool)) {
	c.unblock = unblock
	c.replies.StopClock() // waiting is not running
	c.Hold()
}

// Unblocked undoes Block.
func (c *Control) Unblocked() {
	c.unblock = nil
	c.Release()
}

// Blocked reports whether the client is in a blocking command.
func (c *Control) Blocked() bool { return c.unblock != nil }

// Unblock asks for a blocking command to be ended, and reports whether there is one.
func (c *Control) Unblock(withError bool) bool {
	if c.unblock == nil || c.socket.Closed() {
		return false
	}
	c.unblock(withError)
	return true
}

// BeginPause holds the client for CLIENT PAUSE.
func (c *Control) BeginPause() {
	c.inPause = true
	c.Hold()
}

// EndPause undoes BeginPause.
func (c *Control) EndPause() {
	c.inPause = false
	c.Release()
}

// BlockedOrPaused is what INFO and CLIENT LIST call blocked.
func (c *Control) BlockedOrPaused() bool { return c.unblock != nil || c.inPause }

// NoteInput records that the reactor is offering input.
func (c *Control) NoteInput() { c.resuming = false }

// NoteEOF closes the connection once what was received has been answered.
func (c *Control) NoteEOF() {
	c.sawEOF = true
	c.Settle()
}

// CloseAfterReplies takes no more commands, and closes the connection when the
// replies so far have been sent.
func (c *Control) CloseAfterReplies() {
	c.closing = true
	c.Settle()
}

// Closing reports whether the client is only waiting for its last replies.
func (c *Control) Closing() bool { return c.closing }

// Ready reports whether the next command may be taken.
func (c *Control) Ready() bool {
	if c.awaiting && c.replies.Answered() {
		c.awaiting = false
	}
	return c.holds == 0 && !c.awaiting && !c.closing && !c.socket.Closed() &&
		!c.replies.WindowFull() && !c.socket.BackedUp(c.replies.ReadyBytes())
}

// Settle acts on a change of state: it writes what should be written, resumes
// input, or closes. Inside a batch that is left to its end.
func (c *Control) Settle() {
	if c.replies.InBatch() || c.socket.Closed() {
		return
	}
	c.replies.FlushSoon(c.Blocked())
	if c.socket.Paused() && c.Ready() {
		c.resuming = c.socket.Conn().Unread() > 0
		c.socket.Resume()
	}
	if c.closing || c.sawEOF {
		c.closeIfFinished()
	}
}

func (c *Control) closeIfFinished() {
	inputLeft := !c.closing && (c.socket.Paused() || c.resuming)
	if c.replies.Corked() || !c.Blocked() && (inputLeft || c.Waiting()) {
		return
	}
	c.closing = true
	if c.Blocked() {
		c.socket.Close() // at once, so that it takes no element with it
	} else {
		c.socket.CloseWhenSent()
	}
}
