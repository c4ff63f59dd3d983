package hll

import "warmfront/internal/engine/core"

const (
	errNotSketch core.Error = "WRONGTYPE Key is not a valid HyperLogLog string value."
	errCorrupt   core.Error = "INVALIDOBJ Corrupted HLL object detected"
)

// workspace is the scratch space of one engine's commands.
type workspace struct {
	buffer    []byte
	registers *registers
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

func (w *workspace) openDraft(c *core.Call, key []byte) (d draft, err error) {
	d.text, err = c.WriteString(key)
	if err != nil {
		return d, err
	}
	switch d.sketch, err = checked(d.text.Bytes(), nil); {
	case err != nil:
	case d.sketch == nil:
		d.sketch = emptySketch(w.scratch())
	case d.dense():
		d.sketch, d.inPlace = d.text.Edit(0), true
	default:
		d.sketch = append(w.scratch(), d.sketch...)
	}
	return d, err
}

func (w *workspace) scratch() []byte {
	if w.buffer == nil {
		w.buffer = make([]byte, denseBytes)
	}
	return w.buffer[:0]
}

func (w *workspace) zeroRegisters() *registers {
	if w.registers == nil {
		w.registers = new(registers)
	}
	clear(w.registers[:])
	return w.registers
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

func (w *workspace) add(c *core.Call) error {
	d, err := w.openDraft(c, c.Args[1])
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
	if changed {
		d.publish(c)
	}
	c.ReplyFlag(changed)
	return nil
}

// union returns the registers of all the keys together, and whether any of them is dense.
func (w *workspace) union(c *core.Call, keys [][]byte) (all *registers, dense bool, err error) {
	all = w.zeroRegisters()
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

func (w *workspace) count(c *core.Call) error {
	if len(c.Args) == 2 {
		return w.countOne(c, c.Args[1])
	}
	all, _, err := w.union(c, c.Args[1:])
	if err == nil {
		c.Out.Int(int64(all.estimate()))
	}
	return err
}

// countOne keeps its result in the sketch's header, so it can change the key.
func (w *workspace) countOne(c *core.Call, key []byte) error {
	s, err := checked(c.ReadString(key))
	if s == nil {
		c.Out.Int(0)
		return err
	}
	count, fresh := s.cachedCount()
	if !fresh {
		all := w.zeroRegisters()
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

func (w *workspace) merge(c *core.Call) error {
	all, dense, err := w.union(c, c.Args[1:])
	if err != nil {
		return err
	}
	d, err := w.openDraft(c, c.Args[1])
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
