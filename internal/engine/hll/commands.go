package hll

import (
	"fmt"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

const (
	errNotSketch core.Error = "WRONGTYPE Key is not a valid HyperLogLog string value."
	errCorrupt   core.Error = "INVALIDOBJ Corrupted HLL object detected"
)

// module is the scratch space of one engine's commands.
type module struct {
	buffer    []byte
	registers *registers
}

// Register adds the HyperLogLog commands to an engine.
func Register(r *core.Registry) {
	m := &module{}
	r.Handle(command.PFAdd, m.add)
	r.Handle(command.PFCount, m.count)
	r.Handle(command.PFMerge, m.merge)
	r.Handle(command.PFDebug, m.debug)
}

// checked returns a key's bytes as a sketch, which is nil if the key is missing.
func checked(value []byte, err error) (sketch, error) {
	if err == nil && value != nil && !sketch(value).valid() {
		return nil, errNotSketch
	}
	return value, err
}

// draft is a sketch being changed. A dense one is changed where it is stored. A
// sparse one is copied first, so a command that finds it corrupt changes nothing.
type draft struct {
	sketch
	text    core.Text
	inPlace bool
}

func (m *module) openDraft(c *core.Call, key []byte) (d draft, err error) {
	d.text, err = c.WriteString(key)
	if err != nil {
		return d, err
	}
	switch d.sketch, err = checked(d.text.Bytes(), nil); {
	case err != nil:
	case d.sketch == nil:
		d.sketch = emptySketch(m.scratch())
	case d.dense():
		d.sketch, d.inPlace = d.text.Edit(0), true
	default:
		d.sketch = append(m.scratch(), d.sketch...)
	}
	return d, err
}

func (m *module) scratch() []byte {
	if m.buffer == nil {
		m.buffer = make([]byte, denseBytes)
	}
	return m.buffer[:0]
}

func (m *module) zeroRegisters() *registers {
	if m.registers == nil {
		m.registers = new(registers)
	}
	clear(m.registers[:])
	return m.registers
}

func (d *draft) store() {
	if !d.inPlace {
		d.text.Set(d.sketch, core.FormEdited, core.KeepDeadline)
	}
}

func (d *draft) publish(c *core.Call) {
	d.markStale()
	d.store()
	c.Changed(c.Args[1], core.ClassString, "pfadd")
}

func (m *module) add(c *core.Call) error {
	d, err := m.openDraft(c, c.Args[1])
	if err != nil {
		return err
	}
	changed := !d.text.Exists()
	for _, item := range c.Args[2:] {
		var result outcome
		index, rank := locate(item)
		if d.sketch, result = d.raise(index, rank, c.Options().HLLSparseMaxBytes); result == corrupt {
			return errCorrupt
		}
		changed = changed || result == raised
	}
	if !changed {
		c.Out.Int(0)
		return nil
	}
	d.publish(c)
	c.Out.Int(1)
	return nil
}

// union returns the registers of all the keys together, and whether any of them is dense.
func (m *module) union(c *core.Call, keys [][]byte) (all *registers, dense bool, err error) {
	all = m.zeroRegisters()
	for _, key := range keys {
		s, err := checked(c.ReadString(key))
		if err != nil {
			return nil, false, err
		}
		if s != nil && !s.mergeInto(all) {
			return nil, false, errCorrupt
		}
		dense = dense || s != nil && s.dense()
	}
	return all, dense, nil
}

func (m *module) count(c *core.Call) error {
	if len(c.Args) == 2 {
		return m.countOne(c, c.Args[1])
	}
	all, _, err := m.union(c, c.Args[1:])
	if err == nil {
		c.Out.Int(int64(all.estimate()))
	}
	return err
}

// countOne keeps its result in the sketch's header, so it can change the key.
func (m *module) countOne(c *core.Call, key []byte) error {
	s, err := checked(c.ReadString(key))
	if s == nil {
		c.Out.Int(0)
		return err
	}
	count, fresh := s.cachedCount()
	if !fresh {
		all := m.zeroRegisters()
		if !s.mergeInto(all) {
			return errCorrupt
		}
		count = all.estimate()
		text, err := c.WriteString(key)
		if err != nil {
			return err
		}
		sketch(text.Edit(0)).cacheCount(count)
		c.Changed(key, core.ClassString, "")
	}
	c.Out.Int(int64(count))
	return nil
}

func (m *module) merge(c *core.Call) error {
	all, dense, err := m.union(c, c.Args[1:])
	if err != nil {
		return err
	}
	d, err := m.openDraft(c, c.Args[1])
	if err != nil {
		return err
	}
	// The union has read the destination, so it is known to be intact.
	if dense {
		d.sketch, _ = d.toDense()
	}
	for index, rank := range all {
		if rank > 0 {
			d.sketch, _ = d.raise(index, rank, c.Options().HLLSparseMaxBytes)
		}
	}
	d.publish(c)
	c.Out.OK()
	return nil
}

func (m *module) debug(c *core.Call) error {
	action, key := c.Args[1], c.Args[2]
	d, err := m.openDraft(c, key)
	switch {
	case err != nil:
		return err
	case !d.text.Exists():
		return core.Error("ERR The specified key does not exist")
	case core.Is(action, "encoding") && d.dense():
		c.Out.Simple("dense")
	case core.Is(action, "encoding"):
		c.Out.Simple("sparse")
	case core.Is(action, "decode") && d.dense():
		return core.Error("ERR HLL encoding is not sparse")
	case core.Is(action, "decode") && !d.mergeInto(m.zeroRegisters()):
		return errCorrupt
	case core.Is(action, "decode"):
		c.Out.BulkString(d.describeRuns())
	case core.Is(action, "todense"), core.Is(action, "getreg"):
		return d.densify(c, key, core.Is(action, "getreg"))
	default:
		return core.Error("ERR Unknown PFDEBUG subcommand '" + core.Printable(action) + "'")
	}
	return nil
}

// densify converts the sketch, and replies with its registers or with whether it was sparse.
func (d *draft) densify(c *core.Call, key []byte, listRegisters bool) error {
	var converted int64
	if !d.dense() {
		var intact bool
		if d.sketch, intact = d.toDense(); !intact {
			return errCorrupt
		}
		d.store()
		c.Changed(key, core.ClassString, "")
		converted = 1
	}
	if !listRegisters {
		c.Out.Int(converted)
		return nil
	}
	c.Out.Array(registerCount)
	for index := range registerCount {
		c.Out.Int(int64(d.denseRegister(index)))
	}
	return nil
}

func (s sketch) describeRuns() string {
	var runs []string
	for at := headerBytes; at < len(s); {
		r, next := s.readRun(at)
		switch {
		case r.rank > 0:
			runs = append(runs, fmt.Sprintf("v:%d,%d", r.rank, r.length))
		case next-at == 1:
			runs = append(runs, fmt.Sprintf("z:%d", r.length))
		default:
			runs = append(runs, fmt.Sprintf("Z:%d", r.length))
		}
		at = next
	}
	return strings.Join(runs, " ")
}
