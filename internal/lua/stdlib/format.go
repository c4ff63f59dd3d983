package stdlib

import (
	"strings"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

const formatFlags = "-+ #0"

func format(c vm.Call) int {
	template, out, arg := c.Text(1), c.Buffer(), 1
	for {
		literal, rest, found := strings.Cut(template, "%")
		if out.Add(literal); !found {
			return c.Return(out.Value())
		}
		if template, found = strings.CutPrefix(rest, "%"); found {
			out.Add("%")
			continue
		}
		if arg++; arg > c.Count() {
			panic(c.ArgError(arg, "no value"))
		}
		var directive cnum.Directive
		directive, template = cutDirective(c, rest)
		formatArg(c, out, directive, arg)
	}
}

// cutDirective reads what follows a percent sign.
func cutDirective(c vm.Call, text string) (cnum.Directive, string) {
	rest := strings.TrimLeft(text, formatFlags)
	directive := cnum.Directive{Flags: text[:len(text)-len(rest)], Precision: -1}
	if len(directive.Flags) > len(formatFlags) {
		panic(c.Errorf("invalid format (repeated flags)"))
	}
	directive.Width, rest = cutSize(c, rest)
	if digits, found := strings.CutPrefix(rest, "."); found {
		directive.Precision, rest = cutSize(c, digits)
	}
	if rest == "" {
		panic(c.Errorf("invalid option '%%' to 'format'"))
	}
	directive.Verb = rest[0]
	return directive, rest[1:]
}

func cutSize(c vm.Call, text string) (size int, rest string) {
	const maxDigits = 2
	for digits := 0; text != "" && cnum.Digit(text[0]) < 10; digits++ {
		if digits == maxDigits {
			panic(c.Errorf("invalid format (width or precision too long)"))
		}
		size, text = size*10+cnum.Digit(text[0]), text[1:]
	}
	return size, text
}

func formatArg(c vm.Call, out *vm.Buffer, directive cnum.Directive, arg int) {
	// Lua copies a string this long whole; a shorter one goes through C and ends at a zero.
	const copiedWhole = 100
	switch directive.Verb {
	case 'd', 'i':
		out.Add(directive.Signed(cnum.Int64(c.Number(arg))))
	case 'o', 'u', 'x', 'X':
		out.Add(directive.Unsigned(cnum.Uint64(c.Number(arg))))
	case 'e', 'E', 'f', 'g', 'G':
		out.Add(directive.Float(c.Number(arg)))
	case 'c':
		out.Add(cnum.UpToZero(directive.Text(string([]byte{byte(c.Int(arg))}))))
	case 'q':
		quote(out, c.Text(arg))
	case 's':
		if text := c.Text(arg); directive.Precision < 0 && len(text) >= copiedWhole {
			out.Add(text)
		} else {
			out.Add(directive.Text(cnum.UpToZero(text)))
		}
	default:
		panic(c.Errorf("invalid option '%%%s' to 'format'", []byte{directive.Verb}))
	}
}

// quote writes a string as a Lua literal.
func quote(out *vm.Buffer, text string) {
	out.Add(`"`)
	for index := range len(text) {
		switch char := text[index]; char {
		case '"', '\\', '\n':
			out.AddBytes('\\', char)
		case '\r':
			out.Add(`\r`)
		case 0:
			out.Add(`\000`)
		default:
			out.AddBytes(char)
		}
	}
	out.Add(`"`)
}
