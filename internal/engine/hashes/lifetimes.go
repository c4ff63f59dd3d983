package hashes

import (
	"warmfront/internal/engine/core"
)

// expiring is HEXPIRE or one of its kin, by how it states a time.
type expiring core.TimeUnit

func (unit expiring) run(c *core.Call) error {
	deadline, err := parseDeadline(c, c.Args[2], core.TimeUnit(unit))
	if err != nil {
		return checkType(c, err)
	}
	when, rest := parseConditions(c, c.Args[3:])
	fields, err := parseFields(c, rest, "ERR Parameter `numFields` should be greater than 0")
	if err != nil {
		return checkType(c, err)
	}
	hash, err := write(c, each(fields))
	if err != nil {
		return err
	}
	var timed, deleted [][]byte
	c.Out.Array(len(fields))
	for _, field := range fields {
		switch index := hash.AsPairs().Index(field); {
		case index < 0:
			c.Out.Int(replyNoField)
		case !when.allow(hash.deadlineAt(index), deadline):
			c.Out.Int(replyUnmet)
		case c.Passed(deadline):
			hash.Remove(field)
			deleted = append(deleted, field)
			c.Out.Int(replyDeleted)
		default:
			hash.setDeadline(index, deadline)
			timed = append(timed, field)
			c.Out.Int(replyDone)
		}
	}
	announceTimed(c, timed, deadline)
	announceDeleted(c, deleted)
	return nil
}

// timeLeft is HTTL or one of its kin, by how it states a time. Seconds are rounded up.
type timeLeft core.TimeUnit

func (unit timeLeft) run(c *core.Call) error {
	fields, argumentError := parseFields(c, c.Args[2:], errFieldCount)
	hash, err := read(c, c.Args[1], fields)
	if err != nil {
		return err
	}
	if argumentError != nil {
		return argumentError
	}
	c.Out.Array(len(fields))
	for _, field := range fields {
		index := hash.AsPairs().Index(field)
		switch deadline := hash.deadlineAt(index); {
		case index < 0 || isDue(deadline, c.Now()+1):
			c.Out.Int(replyNoField)
		case deadline == core.NoDeadline:
			c.Out.Int(replyNoDeadline)
		default:
			c.Out.Int(unit.state(deadline, c.Now()))
		}
	}
	return nil
}

func (unit timeLeft) state(deadline, now int64) int64 {
	const millisPerSecond = 1000
	if unit.Relative {
		deadline -= now
	}
	if unit.Seconds {
		return (deadline + millisPerSecond - 1) / millisPerSecond
	}
	return deadline
}

func hpersist(c *core.Call) error {
	fields, err := parseFields(c, c.Args[2:], errFieldCount)
	if err != nil {
		return checkType(c, err)
	}
	hash, err := write(c, each(fields))
	if err != nil {
		return err
	}
	var persisted [][]byte
	c.Out.Array(len(fields))
	for _, field := range fields {
		switch _, found := hash.get(field); {
		case !found:
			c.Out.Int(replyNoField)
		case hash.persist(field):
			persisted = append(persisted, field)
			c.Out.Int(replyDone)
		default:
			c.Out.Int(replyNoDeadline)
		}
	}
	announcePersisted(c, hash, persisted)
	return nil
}
