package servercmd

import (
	"cmp"
	"fmt"
	"time"

	"warmfront/internal/command/dialect"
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
	FollowsRedirects                  bool
	Watched                           int           // keys
	Level                             dialect.Level // decides which fields Line has

	Queued, Unanswered    int // commands; Queued is -1 outside MULTI
	Unread, Ready, Unsent int // bytes
	QueuedBytes, Buffered int64
}

// Flags is the states that CLIENT LIST gives a letter each.
type Flags struct {
	Replica, Primary, Monitor, Subscriber, InMulti, Blocked bool
	Tracking, RedirectBroken, Broadcast                     bool
	Closing, UnixSocket, ReadsReplica, NoEvict, NoTouch     bool
}

func (f Flags) String() string {
	const letters = "SMOPxbtRBcUreT"
	var shown []byte
	for i, set := range [len(letters)]bool{
		f.Replica, f.Primary, f.Monitor, f.Subscriber, f.InMulti, f.Blocked,
		f.Tracking, f.RedirectBroken, f.Broadcast, f.Closing, f.UnixSocket, f.ReadsReplica, f.NoEvict, f.NoTouch,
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
	var capa, watch string
	if d.FollowsRedirects {
		capa = " capa=r"
	}
	if d.Level.ListsWatches() {
		watch = fmt.Sprintf(" watch=%d", d.Watched)
	}
	return fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name=%s age=%d idle=%d flags=%s%s db=%d sub=%d psub=%d ssub=%d multi=%d%s "+
		"qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=%d oll=%d omem=%d tot-mem=%d events=r "+
		"cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s",
		d.ID, d.Addr, d.LocalAddr, d.Name, d.Age/time.Second, d.Idle/time.Second,
		d.Flags, capa, d.DB, d.Channels, d.Patterns, d.ShardChannels, d.Queued, watch,
		d.Unread, d.QueuedBytes, d.Ready, d.Unanswered, d.Unsent, d.Buffered,
		d.LastCommand, d.User, d.Redirect, d.Protocol, d.Library, d.LibraryVersion)
}
