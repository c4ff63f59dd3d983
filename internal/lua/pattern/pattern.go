// Package pattern matches the patterns of Lua 5.1's string library. Matching
// backtracks and can take exponential time, so it reports its effort to the
// caller, who may stop it by panicking. A Matcher belongs to one goroutine.
package pattern

import (
	"errors"
	"strings"
)

const (
	maxCaptures = 32
	maxDepth    = 5000 // choice points open at once
	noMatch     = -1
)

// Errors in a pattern. As in Lua, each is found only when matching reaches it.
var (
	errTrailingEscape = errors.New("malformed pattern (ends with '%')")
	errOpenSet        = errors.New("malformed pattern (missing ']')")
	errFrontier       = errors.New("missing '[' after '%f' in pattern")
	errBalance        = errors.New("unbalanced pattern")
	errTooMany        = errors.New("too many captures")
	errStrayClose     = errors.New("invalid pattern capture")
	errTooComplex     = errors.New("pattern too complex")
	// ErrCaptureIndex is a reference to a capture that the pattern does not have.
	ErrCaptureIndex = errors.New("invalid capture index")
)

// Capture is a part of the subject, or for "()" only the position Start.
type Capture struct {
	Start, End int
	IsPosition bool
}

// Matcher matches one pattern against one subject.
type Matcher struct {
	Subject string
	Pattern string          // without the anchor ^, which is the caller's business
	Work    func(steps int) // told of all effort
	// Captures are those of the last match. End is negative for one left open.
	Captures []Capture

	depth int
	err   error
}

// Find returns the first match at or after from, or exactly at it if anchored.
// start is negative if there is none.
func (m *Matcher) Find(from int, anchored bool) (start, end int, err error) {
	for start = from; start <= len(m.Subject); start++ {
		m.Captures = m.Captures[:0]
		if end = m.attempt(start, m.Pattern); m.err != nil {
			return noMatch, noMatch, m.err
		}
		if end != noMatch {
			return start, end, nil
		}
		if anchored {
			break
		}
	}
	return noMatch, noMatch, nil
}

func (m *Matcher) fail(err error) int {
	m.err = err
	return noMatch
}

// attempt matches the rest of the pattern at one place and returns where it ends.
func (m *Matcher) attempt(at int, rest string) int {
	if m.depth >= maxDepth {
		return m.fail(errTooComplex)
	}
	m.depth++
	for at != noMatch && rest != "" {
		at, rest = m.step(at, rest)
	}
	m.depth--
	return at
}

// step matches the first element of the pattern. An element that may have to
// backtrack matches all that follows it too, and leaves no rest.
func (m *Matcher) step(at int, rest string) (int, string) {
	m.Work(1)
	switch {
	case rest[0] == '(':
		return m.openCapture(at, rest[1:]), ""
	case rest[0] == ')':
		return m.closeCapture(at, rest[1:]), ""
	case rest == "$":
		if at < len(m.Subject) {
			return noMatch, ""
		}
		return at, ""
	case rest[0] != '%' || len(rest) < 2:
	case rest[1] == 'b':
		return m.balanced(at, rest[2:])
	case rest[1] == 'f':
		return m.frontier(at, rest[2:])
	case isDigit(rest[1]):
		return m.repeatCapture(at, int(rest[1])-'1'), rest[2:]
	}
	class, rest, err := cutClass(rest)
	switch {
	case err != nil:
		return m.fail(err), ""
	case rest != "" && strings.IndexByte("*+-?", rest[0]) >= 0:
		return m.repetition(at, class, rest[0], rest[1:]), ""
	case m.accepts(at, class):
		return at + 1, rest
	}
	return noMatch, ""
}

func (m *Matcher) accepts(at int, class string) bool {
	m.Work(len(class))
	return at < len(m.Subject) && inClass(m.Subject[at], class)
}

func (m *Matcher) repetition(at int, class string, quantifier byte, rest string) int {
	if quantifier == '-' {
		for ; ; at++ {
			if end := m.attempt(at, rest); end != noMatch || m.err != nil || !m.accepts(at, class) {
				return end
			}
		}
	}
	shortest, longest := at, at
	if quantifier == '+' {
		shortest++
	}
	for (quantifier != '?' || longest == at) && m.accepts(longest, class) {
		longest++
	}
	for ; longest >= shortest && m.err == nil; longest-- {
		if end := m.attempt(longest, rest); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *Matcher) openCapture(at int, rest string) int {
	count := len(m.Captures)
	if count == maxCaptures {
		return m.fail(errTooMany)
	}
	capture := Capture{Start: at, End: noMatch}
	if rest, capture.IsPosition = strings.CutPrefix(rest, ")"); capture.IsPosition {
		capture.End = at
	}
	m.Captures = append(m.Captures, capture)
	end := m.attempt(at, rest)
	if end == noMatch {
		m.Captures = m.Captures[:count]
	}
	return end
}

func (m *Matcher) closeCapture(at int, rest string) int {
	for index := len(m.Captures) - 1; index >= 0; index-- {
		if m.Captures[index].End != noMatch {
			continue
		}
		m.Captures[index].End = at
		end := m.attempt(at, rest)
		if end == noMatch {
			m.Captures[index].End = noMatch
		}
		return end
	}
	return m.fail(errStrayClose)
}

// repeatCapture matches %1 to %9.
func (m *Matcher) repeatCapture(at, index int) int {
	if index < 0 || index >= len(m.Captures) || m.Captures[index].End == noMatch {
		return m.fail(ErrCaptureIndex)
	}
	capture := m.Captures[index]
	m.Work(capture.End - capture.Start)
	if capture.IsPosition || !strings.HasPrefix(m.Subject[at:], m.Subject[capture.Start:capture.End]) {
		return noMatch
	}
	return at + capture.End - capture.Start
}

// balanced matches %bxy.
func (m *Matcher) balanced(at int, rest string) (int, string) {
	if len(rest) < 2 {
		return m.fail(errBalance), ""
	}
	if at == len(m.Subject) || m.Subject[at] != rest[0] {
		return noMatch, ""
	}
	for open, next := 1, at+1; next < len(m.Subject); next++ {
		m.Work(1)
		switch m.Subject[next] {
		case rest[1]:
			if open--; open == 0 {
				return next + 1, rest[2:]
			}
		case rest[0]:
			open++
		}
	}
	return noMatch, ""
}

// frontier matches %f[set]. Beyond both ends of the subject stands a zero byte.
func (m *Matcher) frontier(at int, rest string) (int, string) {
	if !strings.HasPrefix(rest, "[") {
		return m.fail(errFrontier), ""
	}
	set, rest, err := cutClass(rest)
	if err != nil {
		return m.fail(err), ""
	}
	m.Work(len(set))
	var before, after byte
	if at > 0 {
		before = m.Subject[at-1]
	}
	if at < len(m.Subject) {
		after = m.Subject[at]
	}
	if inClass(before, set) || !inClass(after, set) {
		return noMatch, ""
	}
	return at, rest
}
