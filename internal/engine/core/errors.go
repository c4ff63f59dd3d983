package core

import (
	"bytes"

	"warmfront/internal/command"
)

// Error is an error reply, which starts with its code.
type Error string

func (e Error) Error() string { return string(e) }

// The errors that commands of several types share.
const (
	ErrSyntax        Error = "ERR syntax error"
	ErrWrongType     Error = "WRONGTYPE Operation against a key holding the wrong kind of value"
	ErrNotInteger    Error = "ERR value is not an integer or out of range"
	ErrNotFloat      Error = "ERR value is not a valid float"
	ErrOverflow      Error = "ERR increment or decrement would overflow"
	ErrNotFinite     Error = "ERR increment would produce NaN or Infinity"
	ErrNoSuchKey     Error = "ERR no such key"
	ErrDBRange       Error = "ERR DB index is out of range"
	ErrStringTooLong Error = "ERR string exceeds maximum allowed size (proto-max-bulk-len)"
	ErrOutOfMemory   Error = "OOM command not allowed when used memory > 'maxmemory'."
	ErrReplyTooLarge Error = "ERR the reply would be too large; ask for less at a time"
)

// ArityError is the error for a wrong number of arguments.
func (c *Call) ArityError() error { return Error(c.Spec.ArityError()) }

// SubcommandError is the error for a subcommand used in none of its forms.
func (c *Call) SubcommandError() error { return Error(command.SubcommandSyntaxError(c.Args)) }

// Printable returns an argument as Redis quotes it in an error: up to its first NUL.
func Printable(arg []byte) string {
	text, _, _ := bytes.Cut(arg, []byte{0})
	return string(text)
}
