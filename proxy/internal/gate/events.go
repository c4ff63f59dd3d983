package gate

import (
	"bytes"
	"strconv"
	"time"

	"warmfront/router"
)

// eventLag is how long after a move the events that it caused may still arrive.
const eventLag = 2 * time.Second

// CausedByMove reports whether a message is a keyspace event that only a move has
// caused, and that would mislead a subscriber: the removal of a key from its
// source, or anything about a hidden key.
func (g *Gate) CausedByMove(shard *router.Shard, channel, payload []byte) bool {
	if g.lastMove != nil && g.lastMoveEnded != 0 && time.Duration(g.loop.Time()-g.lastMoveEnded) > eventLag {
		g.lastMove = nil
	}
	rest, byKey := bytes.CutPrefix(channel, []byte("__keyspace@"))
	rest, byEvent := bytes.CutPrefix(rest, []byte("__keyevent@"))
	digits, key, found := bytes.Cut(rest, []byte("__:"))
	db, err := strconv.Atoi(string(digits))
	if byKey == byEvent || !found || err != nil {
		return false
	}
	event := payload
	if byEvent {
		key, event = event, key
	}
	removed := string(event) == "del" || string(event) == "rename_from"
	return router.Hidden(key) || removed && g.lastMove != nil && g.lastMove.Locate(db, key).Name() != shard.Name()
}
