package vm

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	glua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

const (
	// MaxSource is the length of the longest script. Parsing cannot be interrupted.
	MaxSource = 4 << 20
	// treeBytesPerByte is a generous estimate of the syntax tree's size.
	treeBytesPerByte = 64
)

// Compile turns source text into a function. The name appears in error positions.
// It accepts no precompiled code.
func (m *Machine) Compile(source, name string) (*Function, error) {
	if len(source) > MaxSource {
		return nil, fmt.Errorf("%s: script is longer than %d bytes", name, MaxSource)
	}
	m.Reserve(len(source) * treeBytesPerByte)
	chunk, err := parse.Parse(strings.NewReader(source), name)
	if err != nil {
		return nil, syntaxError(err, source, name)
	}
	var prototype *glua.FunctionProto
	failure := catch(func() {
		rewriter := rewriter{name: name, placeholder: m.placeholder, constants: map[string]struct{}{}}
		prototype, err = glua.Compile(rewriter.block(chunk), name)
	})
	if failure != nil {
		return nil, failure
	}
	if problem, ok := errors.AsType[*glua.CompileError](err); ok {
		return nil, errors.New(position(name, problem.Line) + problem.Message)
	} else if err != nil {
		return nil, err
	}
	m.bindOperators(prototype)
	compact(prototype)
	function := m.root.NewFunctionFromProto(prototype)
	function.Env = m.scope
	return function, nil
}

// bindOperators puts the operator functions in place of their placeholders. As
// constants they need no variable, so a script can neither see nor replace them.
func (m *Machine) bindOperators(prototype *glua.FunctionProto) {
	for index, constant := range prototype.Constants {
		if text, ok := constant.(String); ok && m.operators[string(text)] != nil {
			prototype.Constants[index] = m.operators[string(text)]
		}
	}
	for _, inner := range prototype.FunctionPrototypes {
		m.bindOperators(inner)
	}
}

// compact gives back the kilobytes of spare room that the compiler leaves in each
// function, which add up in a cache of many small scripts.
func compact(prototype *glua.FunctionProto) {
	prototype.Code = slices.Clone(prototype.Code)
	prototype.Constants = slices.Clone(prototype.Constants)
	prototype.DbgSourcePositions = slices.Clone(prototype.DbgSourcePositions)
	prototype.DbgCalls = nil
	for _, inner := range prototype.FunctionPrototypes {
		compact(inner)
	}
}

// syntaxError gives a parser error the shape that Lua's have.
func syntaxError(err error, source, name string) error {
	problem, ok := errors.AsType[*parse.Error](err)
	if !ok {
		return err
	}
	line, token, message := problem.Pos.Line, problem.Token, problem.Message
	if line == parse.EOF {
		line, token = strings.Count(source, "\n")+1, "<eof>"
	}
	if message == "syntax error" || message == "Invalid token" {
		message = "unexpected symbol"
	}
	const longestToken = 80
	return fmt.Errorf("%s%s near '%s'", position(name, line), message, token[:min(len(token), longestToken)])
}
