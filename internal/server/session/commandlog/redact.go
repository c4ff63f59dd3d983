// Package commandlog shows commands to operators, as MONITOR and the slow log do, with
// their credentials removed.
//
// A server has one Monitors and one Slow, which any goroutine may use. Both copy what
// they keep of a command.
package commandlog

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/server/session/handler"
)

// redact returns the arguments with any credentials replaced.
func redact(spec *command.Spec, args [][]byte) [][]byte {
	shown := slices.Clone(args)
	hide := func(first, count int) {
		for i := first; i < min(first+count, len(args)); i++ {
			shown[i] = []byte("(redacted)")
		}
	}
	hideAfter := func(first int, counts map[string]int) {
		for i := first; i < len(args); i++ {
			hide(i+1, counts[handler.Lower(args[i])])
		}
	}
	switch spec.ID {
	case command.Auth:
		hide(1, len(args))
	case command.ACLSetUser, command.ACLGetUser, command.ACLDelUser:
		hide(2, len(args))
	case command.Hello:
		hideAfter(2, map[string]int{"auth": 2})
	case command.Migrate:
		hideAfter(-spec.Arity, map[string]int{"auth": 1, "auth2": 2})
	case command.ConfigSet:
		for i := 2; i < len(args); i += 2 {
			if config.IsSecret(handler.Lower(args[i])) {
				hide(i+1, 1)
			}
		}
	default:
	}
	return shown
}
