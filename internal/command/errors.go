package command

import (
	"bytes"
	"strings"
)

// maxQuoted is how many bytes of a request an error repeats.
const maxQuoted = 128

// ArityError is the error reply, with its code, for a wrong argument count.
func (s *Spec) ArityError() string {
	return "ERR wrong number of arguments for '" + s.Name + "' command"
}

// AbsentError is the error reply for a command that Warmfront lacks.
func (s *Spec) AbsentError() string {
	return "ERR " + s.Title() + " is not supported: " + s.Absent
}

// SubcommandSyntaxError is the error reply for a subcommand whose arguments fit
// its arity but none of its forms.
func SubcommandSyntaxError(args [][]byte) string {
	return "ERR unknown subcommand or wrong number of arguments for '" + excerpt(args[1], maxQuoted) + "'" + tryHelp(args[0])
}

// UnknownError is the error reply, with its code, for a request that Lookup does
// not know.
func UnknownError(args [][]byte) string {
	if len(args) > 1 && find(topLevel, args[0]) != nil {
		return "ERR unknown subcommand '" + excerpt(args[1], maxQuoted) + "'" + tryHelp(args[0])
	}
	return UnknownNameError(args)
}

// UnknownNameError is UnknownError for a request whose first word names nothing.
func UnknownNameError(args [][]byte) string {
	var quoted strings.Builder
	for _, arg := range args[1:] {
		if quoted.Len() >= maxQuoted {
			break
		}
		quoted.WriteString("'" + excerpt(arg, maxQuoted-quoted.Len()) + "' ")
	}
	return "ERR unknown command '" + excerpt(args[0], maxQuoted) + "', with args beginning with: " + quoted.String()
}

func tryHelp(container []byte) string {
	return ". Try " + strings.ToUpper(string(container)) + " HELP."
}

// excerpt cuts text at the limit and, as Redis does, at a zero byte.
func excerpt(text []byte, limit int) string {
	text, _, _ = bytes.Cut(text[:min(len(text), limit)], []byte{0})
	return string(text)
}
