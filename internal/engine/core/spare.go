package core

import (
	"slices"

	"warmfront/internal/engine/keyspace"
)

const (
	maxSpares      = 16
	spareRoom      = 1 << 10 // a small value grows by this much without allocating
	maxSpareBuffer = 64 << 10
)

// spare is a reusable wrapper for small values.
type spare struct {
	value  Value
	buffer []byte
}

func (s *spare) writable(form keyspace.Form, data []byte) Value {
	s.buffer = append(slices.Grow(s.buffer[:0], len(data)+spareRoom), data...)
	s.value.Unpack(form, s.buffer)
	return s.value
}

func (e *Engine) takeSpare(valueType keyspace.Type) *spare {
	spares := e.spares[valueType]
	if len(spares) == 0 {
		return &spare{value: e.registry.kinds[valueType].New()}
	}
	s := spares[len(spares)-1]
	spares[len(spares)-1] = nil
	e.spares[valueType] = spares[:len(spares)-1]
	return s
}

// putSpare keeps a wrapper for reuse, unless it has become a large value.
func (e *Engine) putSpare(s *spare) {
	valueType := s.value.Type()
	_, data, small := s.value.Packed()
	if small && max(cap(data), cap(s.buffer)) <= maxSpareBuffer && len(e.spares[valueType]) < maxSpares {
		e.spares[valueType] = append(e.spares[valueType], s)
	}
}

func (c *Call) lend(valueType keyspace.Type) *spare {
	s := c.engine.takeSpare(valueType)
	c.lent = append(c.lent, s)
	return s
}

func (c *Call) returnSpares() {
	for _, s := range c.lent {
		c.engine.putSpare(s)
	}
	clear(c.lent)
	c.lent = c.lent[:0]
}
