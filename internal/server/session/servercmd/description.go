package servercmd

import (
	"cmp"
	"fmt"
	"time"
)

// Description is a connection as CLIENT LIST shows it and CLIENT KILL selects it.
type Description struct {
	ID                                int64
	Addr, LocalAddr, User             string
	Name, Library, LibraryVersion     string
	Age, Idle                         time.Duration
	Flags                             Flags
	DB, Protocol                      int
	Channels, Patterns, ShardChannels int
	LastCommand                       string
	Redirect                          int64 // as CLIENT GETREDIR gives it

	Queued, Unanswered    int // commands; Queued is -1 outside MULTI
	Unread, Ready, Unsent int // bytes
	QueuedBytes, Buffered int64
}

// Flags is the states that CLIENT LIST gives a letter each.
type Flags struct {
	Replica, Primary, Monitor, Subscriber, InMulti, Blocked bool
	Tracking, RedirectBroken, Broadcast                     bool
	Closing, UnixSocket, NoEvict                            bool
}

func (f Flags) String() string {
	const letters = "SMOPxbtRBcUe"
	var shown []byte
	for i, set := range [len(letters)]bool{
		f.Replica, f.Primary, f.Monitor, f.Subscriber, f.InMulti, f.Blocked,
		f.Tracking, f.RedirectBroken, f.Broadcast, f.Closing, f.UnixSocket, f.NoEvict,
	} {
		if set {
			shown = append(shown, letters[i])
		}
	}
	return cmp.Or(string(shown), "N")
}

// kind is the connection's type, as the TYPE option names it.
func (f Flags) kind() string {
	switch {
	case f.Replica:
		return "replica"
	case f.Primary:
		return "master"
	case f.Subscriber:
		return "pubsub"
	}
	return "normal"
}

// Line keeps every field that Redis has, since client libraries index them. Those
// that concern only Redis's own buffers are 0, and fd is -1.
func (d *Description) Line() string {
	return fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d "+
		"qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=%d oll=%d omem=%d tot-mem=%d events=r "+
		"cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s",
		d.ID, d.Addr, d.LocalAddr, d.Name, d.Age/time.Second, d.Idle/time.Second,
		d.Flags, d.DB, d.Channels, d.Patterns, d.ShardChannels, d.Queued,
		d.Unread, d.QueuedBytes, d.Ready, d.Unanswered, d.Unsent, d.Buffered,
		d.LastCommand, d.User, d.Redirect, d.Protocol, d.Library, d.LibraryVersion)
}
