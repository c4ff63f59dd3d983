package session

import (
	"sync"

	"warmfront/internal/server/session/tracker"
)

// directory finds clients by ID, from any goroutine.
type directory struct {
	mutex   sync.Mutex
	clients map[int64]*Client
}

func (d *directory) add(c *Client) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.clients[c.id] = c
}

func (d *directory) remove(c *Client) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	delete(d.clients, c.id)
}

func (d *directory) find(id int64) *Client {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.clients[id]
}

// Recipient implements tracker.Directory.
func (d *directory) Recipient(id int64) tracker.Recipient {
	if c := d.find(id); c != nil {
		return owner{c}
	}
	return nil
}
