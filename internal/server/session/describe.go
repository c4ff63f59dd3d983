package session

import (
	"cmp"
	"fmt"
	"net"
	"time"

	"warmfront/internal/net/reactor"
	"warmfront/internal/server/pubsub"
)

// description is a connection as CLIENT LIST shows it and CLIENT KILL selects it.
type description struct {
	id                          int64
	addr, localAddr, kind, user string
	line                        string
}

// describe keeps every field that Redis has, since client libraries index them.
// Those that concern only Redis's own buffers are 0, and fd is -1.
func (c *Client) describe() description {
	d := description{id: c.id, kind: "normal", user: c.user.Name()}
	d.addr, d.localAddr = c.addresses()
	if c.subscriptions > 0 {
		d.kind = "pubsub"
	}
	queued, queuedBytes, lastName := -1, int64(0), "NULL"
	if c.multi != nil {
		queued, queuedBytes = len(c.multi.Commands), c.multi.size
	}
	if c.lastSpec != nil {
		lastName = c.lastSpec.Name
	}
	now := reactor.Now()
	d.line = fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d "+
		"qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=%d oll=%d omem=%d tot-mem=%d events=r "+
		"cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s",
		c.id, d.addr, d.localAddr, c.identity.name, (now-c.created)/int64(time.Second), (now-c.lastInput)/int64(time.Second),
		c.flagLetters(), c.db, c.subscribed(pubsub.Channel), c.subscribed(pubsub.Pattern), c.subscribed(pubsub.Shard), queued,
		c.conn.Unread(), queuedBytes, len(c.out.Buf), c.queue.unanswered, c.conn.Unsent()+c.queue.earlyBytes, c.buffered(),
		lastName, d.user, c.tracking.redirectID(), c.protocol(), c.identity.library, c.identity.libraryVersion)
	return d
}

func (p *Peer) describe() description {
	d := description{id: p.ID, addr: p.Addr, localAddr: p.LocalAddr, kind: "replica", user: p.User}
	flags := "S"
	if p.IsPrimary {
		d.kind, flags = "master", "M"
	}
	d.line = fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name= age=%d idle=0 flags=%s db=0 sub=0 psub=0 ssub=0 multi=-1 "+
		"qbuf=0 qbuf-free=0 argv-mem=0 multi-mem=0 rbs=0 rbp=0 obl=0 oll=0 omem=0 tot-mem=0 events=r "+
		"cmd=psync user=%s redir=-1 resp=2 lib-name= lib-ver=",
		p.ID, p.Addr, p.LocalAddr, time.Since(p.Since)/time.Second, flags, d.user)
	return d
}

func (c *Client) onUnixSocket() bool {
	_, isUnix := c.conn.LocalAddr().(*net.UnixAddr)
	return isUnix
}

func (c *Client) addresses() (remote, local string) {
	local = c.conn.LocalAddr().String()
	if c.onUnixSocket() {
		return local + ":0", local + ":0"
	}
	return c.conn.RemoteAddr().String(), local
}

func (c *Client) flagLetters() string {
	const letters = "OPxbtRBcUe"
	tracking := c.tracking != nil
	var flags []byte
	for i, set := range [len(letters)]bool{
		c.monitoring, c.subscriptions > 0, c.multi != nil, c.flow.unblock != nil || c.pausedByCommand,
		tracking, tracking && c.tracking.redirectBroken(), tracking && c.tracking.broadcast,
		c.flow.closing, c.onUnixSocket(), c.noEvict,
	} {
		if set {
			flags = append(flags, letters[i])
		}
	}
	return cmp.Or(string(flags), "N")
}
