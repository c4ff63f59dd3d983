// Package transaction queues a client's commands between MULTI and EXEC. Running them
// is the executor's job.
//
// The client's loop owns its State. A Transaction owns the bytes of its commands.
package transaction

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/handler"
)

// queuedOverhead is about what a queued command and each of its arguments cost
// in memory beyond their bytes.
const queuedOverhead, argumentOverhead = 96, 24

// Transaction is the commands between MULTI and EXEC. It owns their bytes.
type Transaction struct {
	Commands []Queued
	// Flags is the union of the commands' flags.
	Flags command.Flags

	size   int64
	doomed bool // a command was refused, so EXEC will be
}

// Queued is one command of a transaction.
type Queued struct {
	Spec *command.Spec
	resp.Command
}

// Controls reports whether a command runs at once even inside MULTI.
func Controls(spec *command.Spec) bool {
	switch spec.ID {
	case command.Multi, command.Exec, command.Discard, command.Watch, command.Quit, command.Reset:
		return true
	}
	return false
}

// State is a client's place in a transaction. The zero State is outside MULTI.
type State struct{ open *Transaction }

// Active reports whether commands are being queued.
func (s *State) Active() bool { return s.open != nil }

// Current returns the commands so far, or nil outside MULTI.
func (s *State) Current() *Transaction { return s.open }

// Multi answers MULTI.
func (s *State) Multi(c handler.Caller, _ [][]byte) handler.Failure {
	if s.open != nil {
		return "ERR MULTI calls can not be nested"
	}
	s.open = new(Transaction)
	return handler.OK(c)
}

// Queue adds a copy of a command. If that would take more than maxSize bytes in all,
// it drops every command and reports false.
func (s *State) Queue(spec *command.Spec, cmd *resp.Command, maxSize int64) bool {
	tx := s.open
	tx.size += int64(len(cmd.Raw) + queuedOverhead + len(cmd.Args)*argumentOverhead)
	if tx.size > maxSize {
		tx.Commands = nil
		return false
	}
	tx.Commands = append(tx.Commands, Queued{spec, cmd.Clone()})
	tx.Flags |= spec.Flags
	return true
}

// Doom notes that a command was refused. Outside MULTI it does nothing.
func (s *State) Doom() {
	if s.open != nil {
		s.open.doomed = true
	}
}

// Doomed reports whether EXEC must be refused.
func (s *State) Doomed() bool { return s.open != nil && s.open.doomed }

// End leaves MULTI.
func (s *State) End() { s.open = nil }

// Len counts the queued commands. It is -1 outside MULTI, as in CLIENT LIST.
func (s *State) Len() int {
	if s.open == nil {
		return -1
	}
	return len(s.open.Commands)
}

// Size is about how much memory the queued commands take.
func (s *State) Size() int64 {
	if s.open == nil {
		return 0
	}
	return s.open.size
}
