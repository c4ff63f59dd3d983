package gate

import (
	"warmfront/internal/command"
	"warmfront/router"
)

// Conn is what the gate needs of a connection.
type Conn interface {
	Hold()
	Release()
	Reject(spec *command.Spec, text string)
}

// Verdict is what becomes of a command at the gate.
type Verdict uint8

// The verdicts.
const (
	Admitted Verdict = iota
	// Held is to be offered again.
	Held
	// Refused has been answered with an error.
	Refused
)

// Client is one connection's place at the gate.
type Client struct {
	gate *Gate
	conn Conn
	// failure answers the command that waited, if the table is still failedBy.
	failure  string
	failedBy *router.Table
}

// NewClient returns the part of a connection.
func (g *Gate) NewClient(conn Conn) Client { return Client{gate: g, conn: conn} }

// Admit decides about the connection's current command, which has some needs.
func (c *Client) Admit(spec *command.Spec, needs *Needs) Verdict {
	g, failedBy := c.gate, c.failedBy
	c.failedBy = nil
	switch {
	case needs.Met():
		return Admitted
	case needs.refusal != "":
		c.conn.Reject(spec, needs.refusal)
	case failedBy == g.pool.Table():
		c.conn.Reject(spec, c.failure)
	case needs.held && g.overdue:
		c.conn.Reject(spec, heldTooLong)
	default:
		c.conn.Hold()
		g.Await(needs, func(failure string) {
			if failure != "" {
				c.failure, c.failedBy = failure, g.pool.Table()
			}
			c.conn.Release()
		})
		return Held
	}
	return Refused
}
