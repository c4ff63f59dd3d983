// Package handler is what the handlers of connection commands have in common.
//
// A handler runs on its client's loop, after the arity has been checked. It borrows its
// arguments until it returns, and either answers or returns a Failure.
package handler

import (
	"math"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
)

// Caller is the client that sent a command, as far as answering it goes.
type Caller interface {
	// Out returns the writer for a reply that is ready now.
	Out() *resp.Writer
	// AnswerLater reserves the reply, and takes no more commands until it is given. The
	// result must be called exactly once, from any goroutine; write runs on the client's loop.
	AnswerLater() func(write func(w *resp.Writer))
}

// Failure is an error reply, with its code. The empty one means that the handler has answered.
type Failure string

// The failures that many commands share.
const (
	ErrSyntax     Failure = "ERR syntax error"
	ErrNotInteger Failure = "ERR value is not an integer or out of range"
)

// SubcommandSyntax is the failure of a subcommand that has the wrong arguments.
func SubcommandSyntax(args [][]byte) Failure { return Failure(command.SubcommandSyntaxError(args)) }

// OK answers OK.
func OK(c Caller) Failure {
	c.Out().OK()
	return ""
}

// Int answers with a number.
func Int(c Caller, n int64) Failure {
	c.Out().Int(n)
	return ""
}

// Outcome answers with err, or OK if it is nil.
func Outcome(c Caller, err error) Failure {
	c.Out().Outcome(err)
	return ""
}

// Lower returns an argument in lower case.
func Lower(arg []byte) string { return strings.ToLower(string(arg)) }

// Strings copies arguments.
func Strings(args [][]byte) []string {
	texts := make([]string, len(args))
	for i, arg := range args {
		texts[i] = string(arg)
	}
	return texts
}

// ParseInt32 reads an argument that must fit 32 bits.
func ParseInt32(arg []byte) (int, Failure) {
	n, ok := num.ParseInt(arg)
	switch {
	case !ok:
		return 0, ErrNotInteger
	case n < math.MinInt32 || n > math.MaxInt32:
		return 0, "ERR value is out of range, value must between -2147483648 and 2147483647"
	}
	return int(n), ""
}
