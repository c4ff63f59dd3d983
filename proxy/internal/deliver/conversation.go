package deliver

import (
	"warmfront/router"
)

// Conversation is commands that travel on one connection to a server, to which no timeout applies.
type Conversation struct {
	link *borrowedLink
	over bool
}

// Converse sends the commands, and gives done their replies. They may overtake earlier commands.
func (p *Pool) Converse(shard *router.Shard, commands [][]byte, done func(replies [][]byte)) *Conversation {
	c := &Conversation{link: p.borrow(linkKind{shard: shard, patient: true})}
	steps := make([]Step, len(commands))
	for i, raw := range commands {
		steps[i].Raw = raw
	}
	Collect(steps, c.link.send, func(replies [][]byte) {
		if !c.over {
			c.over = true
			p.giveBack(c.link)
			done(replies)
		}
	})
	return c
}

// Abandon closes the connection, unless all has been answered. done is then never called.
func (c *Conversation) Abandon() {
	if !c.over {
		c.over = true
		c.link.Close()
	}
}
