package core

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

// InScript reports whether a script made this call.
func (c *Call) InScript() bool { return c.engine.depth > 1 }

// Handles reports whether Nested can run the command.
func (c *Call) Handles(spec *command.Spec) bool { return c.engine.Handles(spec.ID) || spec.IsHelp() }

// Nested runs a command of a script, whose arity has been checked, in database
// db. It applies Hooks.AdmitNested and RefuseWrites but not the memory limit.
// The command never blocks, and its effects join the caller's.
func (c *Call) Nested(db int, spec *command.Spec, args [][]byte, out *resp.Writer) Result {
	e, refusal := c.engine, c.admitNested(db, spec, args)
	if refusal == "" && spec.Is(command.FlagWrite) {
		refusal = c.WriteRefusal()
	}
	if refusal != "" {
		out.Error(refusal)
		return Refused
	}
	result := e.run(e.begin(c.client, db, spec, args, out))
	c.ranNested(spec, result == Failed)
	return result
}

// NestedWith is Nested for a command that touches no data and that the engine has
// no handler for, such as TIME. It calls answer if the host admits the command.
func (c *Call) NestedWith(db int, spec *command.Spec, args [][]byte, out *resp.Writer, answer func() error) {
	if refusal := c.admitNested(db, spec, args); refusal != "" {
		out.Error(refusal)
		return
	}
	err := answer()
	if err != nil {
		out.Error(err.Error())
	}
	c.ranNested(spec, err != nil)
}

func (c *Call) admitNested(db int, spec *command.Spec, args [][]byte) (refusal string) {
	if admit := c.engine.Hooks.AdmitNested; admit != nil {
		return admit(c.client, db, spec, args)
	}
	return ""
}

func (c *Call) ranNested(spec *command.Spec, failed bool) {
	if ran := c.engine.Hooks.RanNested; ran != nil {
		ran(c.client, spec, failed)
	}
}
