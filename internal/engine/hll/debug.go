package hll

import (
	"fmt"
	"strings"

	"warmfront/internal/engine/core"
)

func (w *workspace) debug(c *core.Call) error {
	action, key := c.Args[1], c.Args[2]
	d, err := w.openDraft(c, key)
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
		case r.length == 0: // cut short; Redis takes the missing byte for 0
			r, _ = sketch{s[at], 0}.readRun(0)
			runs = append(runs, fmt.Sprintf("Z:%d", r.length))
		case next-at == 1:
			runs = append(runs, fmt.Sprintf("z:%d", r.length))
		default:
			runs = append(runs, fmt.Sprintf("Z:%d", r.length))
		}
		at = next
	}
	return strings.Join(runs, " ")
}
