package stdlib

import (
	"strings"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/pattern"
	"warmfront/internal/lua/vm"
)

// search is a pattern applied to a subject: the first two arguments of a call.
type search struct {
	pattern.Matcher
	anchored   bool
	start, end int // of the last match
}

func newSearch(c vm.Call, mayAnchor bool) *search {
	s := &search{Matcher: pattern.Matcher{Subject: c.Text(1), Pattern: cnum.UpToZero(c.Text(2)), Work: c.Work}}
	if mayAnchor {
		s.Pattern, s.anchored = strings.CutPrefix(s.Pattern, "^")
	}
	return s
}

func (s *search) from(c vm.Call, offset int) bool {
	var err error
	if s.start, s.end, err = s.Find(offset, s.anchored); err != nil {
		panic(c.Errorf("%s", err))
	}
	return s.start >= 0
}

// following is where to look after the last match, so that an empty one is not repeated.
func (s *search) following() int { return max(s.end, s.start+1) }

// capture counts from 0. With no captures, the first is the whole match.
func (s *search) capture(c vm.Call, index int) vm.Value {
	switch {
	case index == 0 && len(s.Captures) == 0:
		return vm.String(s.Subject[s.start:s.end])
	case index >= len(s.Captures):
		panic(c.Errorf("%s", pattern.ErrCaptureIndex))
	case s.Captures[index].End < 0:
		panic(c.Errorf("unfinished capture"))
	case s.Captures[index].IsPosition:
		return vm.Number(s.Captures[index].Start + 1)
	}
	return vm.String(s.Subject[s.Captures[index].Start:s.Captures[index].End])
}

func (s *search) captures(c vm.Call) []vm.Value {
	values := make([]vm.Value, max(len(s.Captures), 1))
	for index := range values {
		values[index] = s.capture(c, index)
	}
	return values
}

// startOffset reads the optional third argument of find and match.
func startOffset(c vm.Call, subject string) int {
	return min(max(fromStart(c.OptionalInt(3, 1), len(subject))-1, 0), len(subject))
}

func find(c vm.Call) int {
	subject, wanted := c.Text(1), c.Text(2)
	offset := startOffset(c, subject)
	if vm.Truthy(c.Arg(4)) || !strings.ContainsAny(cnum.UpToZero(wanted), "^$*+?.([%-") {
		found := strings.Index(subject[offset:], wanted)
		if found < 0 {
			return c.Return(vm.Nil())
		}
		return c.Return(vm.Number(offset+found+1), vm.Number(offset+found+len(wanted)))
	}
	s := newSearch(c, true)
	if !s.from(c, offset) {
		return c.Return(vm.Nil())
	}
	return c.Return(vm.Number(s.start+1), vm.Number(s.end)) + c.Return(s.captures(c)[:len(s.Captures)]...)
}

func match(c vm.Call) int {
	s := newSearch(c, true)
	if !s.from(c, startOffset(c, s.Subject)) {
		return c.Return(vm.Nil())
	}
	return c.Return(s.captures(c)...)
}

func matchAll(c vm.Call) int {
	s, offset := newSearch(c, false), 0
	return c.Return(c.Function("(for generator)", func(c vm.Call) int {
		if !s.from(c, offset) {
			return 0
		}
		offset = s.following()
		return c.Return(s.captures(c)...)
	}))
}

func substitute(c vm.Call) int {
	s, out := newSearch(c, true), c.Buffer()
	limit := c.OptionalInt(4, len(s.Subject)+1)
	replace := s.replacer(c, out)
	count, copied := 0, 0
	for offset := 0; count < limit && s.from(c, offset); offset = s.following() {
		out.Add(s.Subject[copied:s.start])
		replace()
		if count, copied = count+1, s.end; s.anchored {
			break
		}
	}
	out.Add(s.Subject[copied:])
	return c.Return(out.Value(), vm.Number(count))
}

// replacer returns what writes the replacement for the last match.
func (s *search) replacer(c vm.Call, out *vm.Buffer) func() {
	switch replacement := c.Arg(3).(type) {
	case vm.String, vm.Number:
		template := c.Text(3)
		return func() { s.expand(c, out, template) }
	case *vm.Table:
		return func() { s.addChosen(c, out, c.Index(replacement, s.capture(c, 0))) }
	case *vm.Function:
		return func() { s.addChosen(c, out, c.Invoke(replacement, s.captures(c)...)) }
	}
	panic(c.ArgError(3, "string/function/table expected"))
}

func (s *search) addChosen(c vm.Call, out *vm.Buffer, chosen vm.Value) {
	text, ok := vm.ToText(chosen)
	if !vm.Truthy(chosen) {
		text = s.Subject[s.start:s.end]
	} else if !ok {
		panic(c.Errorf("invalid replacement value (a %s)", vm.TypeName(chosen)))
	}
	out.Add(text)
}

func (s *search) expand(c vm.Call, out *vm.Buffer, template string) {
	for {
		literal, rest, found := strings.Cut(template, "%")
		if out.Add(literal); !found {
			return
		}
		switch {
		case rest == "":
			out.AddBytes(0) // Lua 5.1 takes the zero that ends a C string
			return
		case rest[0] == '0':
			out.Add(s.Subject[s.start:s.end])
		case rest[0] >= '1' && rest[0] <= '9':
			out.Add(vm.Describe(s.capture(c, int(rest[0]-'1'))))
		default:
			out.Add(rest[:1])
		}
		template = rest[1:]
	}
}
