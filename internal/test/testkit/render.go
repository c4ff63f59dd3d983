package testkit

import (
	"fmt"
	"strconv"
	"strings"

	"warmfront/internal/net/resp"
)

// Render writes a reply on one line, keeping its RESP types apart:
//
//	OK                 simple string
//	-ERR syntax error  error
//	"text"             bulk string, quoted as in Go
//	42                 integer
//	nil                null of any kind
//	["a" 1]            array
//	{"k": "v", "n": 1} map
//	~["a"]  >["a"]     set, push
//	,1.5  #t  (123     double, boolean, big number
//	="txt:text"        verbatim string
func Render(v resp.Value) string {
	var out strings.Builder
	render(&out, v)
	return out.String()
}

// RenderFrame is [Render] for an encoded reply.
func RenderFrame(frame []byte) string {
	v, err := resp.Decode(frame)
	if err != nil {
		return fmt.Sprintf("malformed reply %q: %v", frame, err)
	}
	return Render(v)
}

func render(out *strings.Builder, v resp.Value) {
	if v.Null {
		out.WriteString("nil")
		return
	}
	if !strings.ContainsRune("+:$*%", rune(v.Kind)) {
		out.WriteByte(v.Kind)
	}
	switch v.Kind {
	case ':':
		out.WriteString(strconv.FormatInt(v.Int, 10))
	case '#':
		out.WriteByte("ft"[v.Int])
	case '$', '=':
		out.WriteString(strconv.Quote(string(v.Str)))
	case '*', '~', '>':
		renderElements(out, v.Elems, "[", "]", [2]string{" ", " "})
	case '%':
		renderElements(out, v.Elems, "{", "}", [2]string{", ", ": "})
	default:
		out.Write(v.Str)
	}
}

// renderElements puts separators[0] before even elements and separators[1] before odd ones.
func renderElements(out *strings.Builder, elements []resp.Value, opening, closing string, separators [2]string) {
	out.WriteString(opening)
	for i, element := range elements {
		if i > 0 {
			out.WriteString(separators[i%2])
		}
		render(out, element)
	}
	out.WriteString(closing)
}

// Matches reports whether a rendered reply is the wanted one. A want that ends in "..." is a prefix.
func Matches(got, want string) bool {
	if prefix, ok := strings.CutSuffix(want, "..."); ok {
		return strings.HasPrefix(got, prefix)
	}
	return got == want
}

// Words splits a command line at spaces. A word in double quotes is read as a
// Go string, and one in single quotes is taken as it stands.
func Words(line string) ([]string, error) {
	var words []string
	for line = strings.TrimLeft(line, " "); line != ""; line = strings.TrimLeft(line, " ") {
		var word string
		switch line[0] {
		case '"':
			quoted, err := strconv.QuotedPrefix(line)
			if err != nil {
				return nil, fmt.Errorf("bad quoting at %s", line)
			}
			word, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it
			line = line[len(quoted):]
		case '\'':
			var closed bool
			if word, line, closed = strings.Cut(line[1:], "'"); !closed {
				return nil, fmt.Errorf("no closing quote after '%s", word)
			}
		default:
			word, line, _ = strings.Cut(line, " ")
		}
		words = append(words, word)
	}
	return words, nil
}

// Line is the inverse of [Words]. Its result is printable ASCII that redis-cli reads too.
func Line(words []string) string {
	var out strings.Builder
	for i, word := range words {
		if i > 0 {
			out.WriteByte(' ')
		}
		if word != "" && !strings.ContainsFunc(word, func(r rune) bool { return r == ' ' || r == '\'' || needsEscape(r) }) {
			out.WriteString(word)
			continue
		}
		out.WriteByte('"')
		for _, b := range []byte(word) {
			if needsEscape(rune(b)) {
				fmt.Fprintf(&out, `\x%02x`, b)
			} else {
				out.WriteByte(b)
			}
		}
		out.WriteByte('"')
	}
	return out.String()
}

func needsEscape(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }
