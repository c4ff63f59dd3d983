package core

type watch struct {
	db      int
	key     string
	expired bool  // already when the watch began, on an engine that may not delete it
	since   int64 // when it began
}

// Watch makes WatchBroken true for client once key, in its database, changes.
func (e *Engine) Watch(client *Client, key []byte) {
	d := &e.dbs[client.DB]
	if _, already := d.watchers[string(key)][client]; already {
		return
	}
	w := watch{db: client.DB, key: string(key), since: e.now}
	if entry := e.table(w.db).Find(key); entry.Exists() && e.expired(entry) {
		if w.expired = e.replica || e.paused; !w.expired {
			e.remove(w.db, entry, false)
		}
	}
	if d.watchers == nil {
		d.watchers = map[string]map[*Client]struct{}{}
	}
	if d.watchers[w.key] == nil {
		d.watchers[w.key] = map[*Client]struct{}{}
	}
	d.watchers[w.key][client] = struct{}{}
	client.watches = append(client.watches, w)
}

// Watched counts the keys that the client watches.
func (c *Client) Watched() int { return len(c.watches) }

// Unwatch ends all of a client's watches.
func (e *Engine) Unwatch(client *Client) {
	for _, w := range client.watches {
		watchers := e.dbs[w.db].watchers
		delete(watchers[w.key], client)
		if len(watchers[w.key]) == 0 {
			delete(watchers, w.key)
		}
	}
	client.watches, client.watchBroken = nil, false
}

// WatchBroken reports whether a watched key has changed, or it or a field of it has expired, so that EXEC must fail.
func (e *Engine) WatchBroken(client *Client) bool {
	for _, w := range client.watches {
		table := e.table(w.db)
		entry := table.Find([]byte(w.key))
		if !w.expired && entry.Exists() && e.expired(entry) {
			return true
		}
		if soonest := table.SoonestField(entry); soonest != NoDeadline && w.since <= soonest && soonest < e.now {
			return true
		}
	}
	return client.watchBroken
}

func breakWatches(clients map[*Client]struct{}) {
	for client := range clients {
		client.watchBroken = true
	}
}
