package core

import (
	"strconv"
	"strings"
)

// Class is a set of kinds of keyspace notification.
type Class uint16

// The classes, in the order of classLetters.
const (
	ClassGeneric Class = 1 << iota
	ClassString
	ClassList
	ClassSet
	ClassHash
	ClassSortedSet
	ClassExpired
	ClassEvicted
	ClassStream
	classModule
	ClassKeyMiss
	ClassNew
	onKeyspaceChannel
	onKeyeventChannel

	classAll     = ClassKeyMiss - 1 // the letter A
	classLetters = "g$lshzxetdmnKE"
)

// ParseClasses reads the value of notify-keyspace-events.
func ParseClasses(letters string) (Class, bool) {
	var classes Class
	for _, letter := range letters {
		switch bit := strings.IndexRune(classLetters, letter); {
		case letter == 'A':
			classes |= classAll
		case bit >= 0:
			classes |= 1 << bit
		default:
			return 0, false
		}
	}
	return classes, true
}

// Changed is the one write path. A handler calls it for each key it changes,
// with the name of the keyspace event. It breaks WATCHes, invalidates tracked
// copies, wakes blocked clients, publishes the event, counts toward save points,
// and has the command propagated.
func (c *Call) Changed(key []byte, class Class, event string) {
	if open := c.findOpen(key); open != nil && !open.changed {
		open.changed = true
		if !open.entry.Exists() {
			c.Notify(key, ClassNew, "new")
		}
	}
	c.Dirty()
	c.engine.signal(c.client, c.db, key)
	c.Notify(key, class, event)
}

// Dirty records a change that must be saved and propagated but that WATCH and
// tracking do not see, such as one to a consumer group or a function library.
func (c *Call) Dirty() {
	c.changed = true
	c.engine.changes++
}

// Notify only publishes a keyspace event. An empty event publishes nothing.
func (c *Call) Notify(key []byte, class Class, event string) {
	if c.engine.options.Notify&class != 0 {
		c.engine.notify(c.db, key, class, event)
	}
}

// Changes returns a count that rises with every change to the data.
func (e *Engine) Changes() int64 { return e.changes }

func (e *Engine) signal(by *Client, db int, key []byte) {
	d := &e.dbs[db]
	if len(d.watchers) > 0 {
		breakWatches(d.watchers[string(key)])
	}
	if len(d.waiting) > 0 {
		e.markReady(d.waiting[string(key)])
	}
	if e.Hooks.KeyChanged != nil {
		e.Hooks.KeyChanged(by, key)
	}
}

func (e *Engine) notify(db int, key []byte, class Class, event string) {
	enabled := e.options.Notify
	if enabled&class == 0 || e.Hooks.Publish == nil || event == "" {
		return
	}
	if enabled&onKeyspaceChannel != 0 {
		e.channel = append(append(e.channelPrefix("__keyspace@", db), key...), event...)
		split := len(e.channel) - len(event)
		e.Hooks.Publish(e.channel[:split], e.channel[split:], false)
	}
	if enabled&onKeyeventChannel != 0 {
		e.channel = append(e.channelPrefix("__keyevent@", db), event...)
		e.Hooks.Publish(e.channel, key, false)
	}
	if cap(e.channel) > maxSpareBuffer {
		e.channel = nil
	}
}

func (e *Engine) channelPrefix(family string, db int) []byte {
	return append(strconv.AppendInt(append(e.channel[:0], family...), int64(db), 10), "__:"...)
}

// Publish sends a message through the host, passes the command on to replicas,
// and returns the number of receivers.
func (c *Call) Publish(channel, message []byte, sharded bool) int {
	name := "PUBLISH"
	if sharded {
		name = "SPUBLISH"
	}
	c.engine.propagate(c.db, c.audience()&theReplicas, name, channel, message)
	if c.engine.Hooks.Publish == nil {
		return 0
	}
	return c.engine.Hooks.Publish(channel, message, sharded)
}
