package core

import (
	"warmfront/internal/command"
	"warmfront/internal/resp"
)

// NestedWith is Nested for a command that touches no data and that the engine has
// no handler for, such as TIME. It calls answer if the host admits the command.
func (c *Call) NestedWith(db int, spec *command.Spec, args [][]byte, out *resp.Writer, answer func() error) {
	hooks := &c.engine.Hooks
	if hooks.AdmitNested != nil {
		if refusal := hooks.AdmitNested(c.client, db, spec, args); refusal != "" {
			out.Error(refusal)
			return
		}
	}
	err := answer()
	if err != nil {
		out.Error(err.Error())
	}
	if hooks.RanNested != nil {
		hooks.RanNested(c.client, spec, err != nil)
	}
}
