package hashes

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
)

func hgetdel(c *core.Call) error {
	fields, err := parseFields(c, c.Args[2:], errFieldCount)
	if err != nil {
		return checkType(c, err)
	}
	hash, err := write(c, each(fields))
	if err == nil {
		take(c, hash, fields)
	}
	return err
}

// take replies with the values of fields, and deletes them.
func take(c *core.Call, hash *Hash, fields [][]byte) {
	var deleted [][]byte
	c.Out.Array(len(fields))
	for _, field := range fields {
		value, found := hash.get(field)
		if collection.BulkOrNull(c.Out, value, found); found {
			hash.Remove(field)
			deleted = append(deleted, field)
		}
	}
	announceDeleted(c, deleted)
}

type getOptions struct {
	deadline int64 // core.NoDeadline if none is given
	persist  bool
	fields   [][]byte
}

func parseGetOptions(c *core.Call) (options getOptions, err error) {
	args := c.Args[2:]
	if unit, ok := parseUnit(args[0]); ok {
		if options.deadline, err = parseDeadline(c, args[1], unit); err != nil {
			return options, err
		}
		args = args[2:]
	} else if options.persist = core.Is(args[0], "persist"); options.persist {
		args = args[1:]
	}
	options.fields, err = parseFields(c, args, errFieldCount)
	return options, err
}

func hgetex(c *core.Call) error {
	options, err := parseGetOptions(c)
	if err != nil {
		return checkType(c, err)
	}
	hash, err := write(c, each(options.fields))
	if err != nil {
		return err
	}
	timed := options.deadline != core.NoDeadline
	if timed && c.Passed(options.deadline) {
		take(c, hash, options.fields)
		return nil
	}
	if err := replyValues(c, hash, options.fields); err != nil || hash == nil {
		return err
	}
	var changed [][]byte
	for _, field := range options.fields {
		if options.persist && hash.persist(field) || timed && hash.retime(field, options.deadline) {
			changed = append(changed, field)
		}
	}
	if timed {
		announceTimed(c, changed, options.deadline)
	} else {
		announcePersisted(c, hash, changed)
	}
	return nil
}

// retime gives a field a deadline, and reports whether the field exists.
func (h *Hash) retime(field []byte, deadline int64) bool {
	index := h.Index(field)
	if index >= 0 {
		h.setDeadline(index, deadline)
	}
	return index >= 0
}
