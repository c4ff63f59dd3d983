package cjson

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// tokenKind is how error messages name a token, or the fault found in its place.
type tokenKind string

const (
	tokenObjectBegin tokenKind = "T_OBJ_BEGIN"
	tokenObjectEnd   tokenKind = "T_OBJ_END"
	tokenArrayBegin  tokenKind = "T_ARR_BEGIN"
	tokenArrayEnd    tokenKind = "T_ARR_END"
	tokenString      tokenKind = "T_STRING"
	tokenNumber      tokenKind = "T_NUMBER"
	tokenBoolean     tokenKind = "T_BOOLEAN"
	tokenNull        tokenKind = "T_NULL"
	tokenColon       tokenKind = "T_COLON"
	tokenComma       tokenKind = "T_COMMA"
	tokenEnd         tokenKind = "T_END"

	faultToken      tokenKind = "invalid token"
	faultNumber     tokenKind = "invalid number"
	faultEscape     tokenKind = "invalid escape code"
	faultUnicode    tokenKind = "invalid unicode escape code"
	faultOpenString tokenKind = "unexpected end of string"
)

type token struct {
	kind  tokenKind
	start int
	value vm.Value // Go's nil unless the token is a whole value
}

type scanner struct {
	call    vm.Call
	text    string
	at      int
	lenient bool // accepts all numbers that C does
}

// peek returns the byte at an offset from here. The text ends at a zero byte.
func (s *scanner) peek(offset int) byte {
	if s.at+offset < len(s.text) {
		return s.text[s.at+offset]
	}
	return 0
}

func (s *scanner) take(kind tokenKind, length int, value vm.Value) token {
	s.at += length
	return token{kind, s.at - length, value}
}

func (s *scanner) next() token {
	s.call.Work(1)
	s.at = len(s.text) - len(strings.TrimLeft(s.text[s.at:], " \t\r\n"))
	kinds := [...]tokenKind{tokenObjectBegin, tokenObjectEnd, tokenArrayBegin, tokenArrayEnd, tokenColon, tokenComma}
	switch char, rest := s.peek(0), s.text[s.at:]; {
	case char == 0:
		return s.take(tokenEnd, 0, nil)
	case char == '"':
		return s.quoted()
	case strings.IndexByte("{}[]:,", char) >= 0:
		return s.take(kinds[strings.IndexByte("{}[]:,", char)], 1, nil)
	case strings.HasPrefix(rest, "true"):
		return s.take(tokenBoolean, len("true"), vm.Bool(true))
	case strings.HasPrefix(rest, "false"):
		return s.take(tokenBoolean, len("false"), vm.Bool(false))
	case strings.HasPrefix(rest, "null"):
		return s.take(tokenNull, len("null"), vm.Null{})
	}
	return s.number()
}

func (s *scanner) number() token {
	first := s.peek(0)
	number, length := cnum.Prefix(s.text[s.at:])
	switch standardStart := first == '-' || cnum.Digit(first) < 10; {
	case !standardStart && (!s.lenient || first == '.' || length == 0 && first != '+'):
		return s.take(faultToken, 0, nil)
	case length == 0 || !s.lenient && s.beyondJSON():
		return s.take(faultNumber, 0, nil)
	}
	return s.take(tokenNumber, length, vm.Number(number))
}

// beyondJSON reports whether the number here is hexadecimal, has a leading zero or is a word.
func (s *scanner) beyondJSON() bool {
	offset := 0
	if s.peek(0) == '-' {
		offset++
	}
	first, second := s.peek(offset), s.peek(offset+1)
	return first > '9' || first == '0' && (second == 'x' || second == 'X' || cnum.Digit(second) < 10)
}

func (s *scanner) quoted() token {
	start := s.at
	var unescaped []byte
	for s.at++; ; {
		from := s.at
		for char := s.peek(0); char != '"' && char != '\\' && char != 0; char = s.peek(0) {
			s.at++
		}
		run := s.text[from:s.at]
		switch s.peek(0) {
		case 0:
			return s.take(faultOpenString, 0, nil)
		case '"':
			if s.at++; unescaped != nil {
				s.call.Reserve(len(unescaped) + len(run))
				run = string(unescaped) + run
			}
			return token{tokenString, start, vm.String(run)}
		}
		var fault tokenKind
		if unescaped, fault = s.unescape(append(unescaped, run...)); fault != "" {
			return s.take(fault, 0, nil)
		}
	}
}

// unescape appends what the escape here stands for, and moves past it.
func (s *scanner) unescape(dst []byte) ([]byte, tokenKind) {
	s.call.Work(1)
	if short := strings.IndexByte(escapeLetters, s.peek(1)); short >= 0 {
		s.at += len(`\n`)
		return append(dst, escapedBytes[short]), ""
	}
	if s.peek(1) != 'u' {
		return nil, faultEscape
	}
	char, length := codeUnit(s.text[s.at:]), unitLength
	if utf16.IsSurrogate(char) {
		if char = utf16.DecodeRune(char, codeUnit(s.text[s.at+length:])); char == utf8.RuneError {
			return nil, faultUnicode
		}
		length += unitLength
	}
	if char < 0 {
		return nil, faultUnicode
	}
	s.at += length
	return utf8.AppendRune(dst, char), ""
}

const unitLength = len(`\u0000`)

// codeUnit reads the \u escape that text starts with, or returns -1.
func codeUnit(text string) rune {
	if len(text) < unitLength || !strings.HasPrefix(text, `\u`) {
		return -1
	}
	unit, err := strconv.ParseUint(text[len(`\u`):unitLength], 16, 16)
	if err != nil {
		return -1
	}
	return rune(unit)
}
