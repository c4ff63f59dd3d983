package vm

import (
	"fmt"
	"regexp"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

const (
	readOnlyMessage = "Attempt to modify a readonly table"
	overflowMessage = "stack overflow"
	nestingMessage  = "C stack overflow"
)

// Error is a raised Lua value. Go functions raise one by panicking with it.
type Error struct {
	Value Value
	// Source and Line are the Lua code that was running. Source is empty if none was.
	Source string
	Line   int
}

// Error returns the raised value as text.
func (e *Error) Error() string { return Describe(e.Value) }

// catch runs Go code that may raise an Error, and returns that error.
func catch(run func()) (err *Error) {
	defer func() {
		if thrown := recover(); thrown != nil {
			var ok bool
			if err, ok = thrown.(*Error); !ok {
				err = &Error{Value: String(fmt.Sprint(thrown))}
			}
		}
	}()
	run()
	return nil
}

// describe turns whatever a panic carried into an Error that knows its place.
func describe(state *glua.LState, thrown any) *Error {
	source, line := nearestLuaFrame(state)
	var err *Error
	switch thrown := thrown.(type) {
	case *Error:
		err = thrown
	case *glua.ApiError:
		err = &Error{Value: String(reword(thrown.Object.String()))}
	default:
		err = &Error{Value: String(position(source, line) + reword(fmt.Sprint(thrown)))}
	}
	if err.Source == "" {
		err.Source, err.Line = source, line
	}
	return err
}

// rewordings pairs gopher-lua's messages with those of Lua 5.1.
var rewordings = [...]struct {
	from *regexp.Regexp
	to   string
}{
	{regexp.MustCompile(`(?s)attempt to index a non-table object\((\w+)\) with key.*`), "attempt to index a $1 value"},
	{regexp.MustCompile(`attempt to call a non-function object`), "attempt to call a table value"},
	{regexp.MustCompile(`cannot perform \w+ operation between .*|__unm undefined`), "attempt to perform arithmetic on a table value"},
	{regexp.MustCompile(`lua callstack overflow|registry overflow`), overflowMessage},
	{regexp.MustCompile(`too many recursions in`), "loop in"},
}

func reword(message string) string {
	for _, wording := range rewordings {
		if wording.from.MatchString(message) {
			return wording.from.ReplaceAllString(message, wording.to)
		}
	}
	if place, kinds, found := strings.Cut(message, "attempt to compare "); found {
		if left, right, _ := strings.Cut(kinds, " with "); left == right {
			return place + "attempt to compare two " + left + " values"
		}
	}
	return message
}

func position(source string, line int) string {
	if source == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", source, line)
}

// frameAt describes a call in progress; level 0 is the innermost.
func frameAt(state *glua.LState, level int) (function *Function, line int) {
	frame, ok := state.GetStack(level)
	if !ok {
		return nil, 0
	}
	value, err := state.GetInfo("fl", frame, glua.LNil)
	if err != nil {
		return nil, 0
	}
	function, _ = value.(*Function)
	return function, frame.CurrentLine
}

func nearestLuaFrame(state *glua.LState) (source string, line int) {
	for level := 0; ; level++ {
		function, line := frameAt(state, level)
		if function == nil {
			return "", 0
		}
		if !function.IsG {
			return function.Proto.SourceName, line
		}
	}
}

// Where is the "source:line: " of a caller, 1 being the nearest, or empty if
// that caller is not Lua code.
func (c Call) Where(level int) string {
	for at := 1; at <= min(level, maxFrames); at++ {
		function, line := frameAt(c.state, at)
		switch {
		case function == nil:
			return ""
		case isOperator(function):
			level++
		case at == level && !function.IsG:
			return position(function.Proto.SourceName, line)
		}
	}
	return ""
}

// Errorf returns an error that starts with the caller's position.
func (c Call) Errorf(format string, args ...any) *Error {
	return &Error{Value: String(c.Where(1) + fmt.Sprintf(format, args...))}
}

// ArgError returns the error for a bad argument.
func (c Call) ArgError(index int, problem string) *Error {
	name := c.name
	if c.Where(1) == "" {
		name = "?" // Lua knows a function's name only from the code that calls it
	}
	return c.Errorf("bad argument #%d to '%s' (%s)", index, name, problem)
}

// typeError returns the error for an argument of the wrong kind.
func (c Call) typeError(index int, expected string) *Error {
	got := "no value"
	if index <= c.Count() {
		got = TypeName(c.Arg(index))
	}
	return c.ArgError(index, expected+" expected, got "+got)
}
