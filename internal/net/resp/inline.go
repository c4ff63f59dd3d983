package resp

import (
	"bytes"
	"encoding/hex"
)

// parseInline reads a request typed as one line of words.
func (p *Parser) parseInline(in []byte, lim *Limits, cmd *Command) (int, error) {
	searched := p.checked
	p.checked = 0
	end := len(in)
	if offset := bytes.IndexByte(in[searched:], '\n'); offset >= 0 {
		end = searched + offset
	}
	line := bytes.TrimSuffix(in[:end], []byte{'\r'})
	if len(line) > orDefault(lim.MaxInline, defaultMaxInline) {
		return 0, ProtocolError("too big inline request")
	}
	if end == len(in) {
		p.checked = end
		return 0, nil
	}
	words, ok := appendWords(cmd.Args[:0], line)
	if !ok {
		return 0, ProtocolError("unbalanced quotes in request")
	}
	if len(words) > orDefault(lim.MaxArgs, defaultMaxArgs) {
		return 0, errArrayLength
	}
	cmd.encoded = AppendCommand(cmd.encoded[:0], words...)
	cmd.Args, cmd.Raw = words, cmd.encoded
	cmd.sliceArgs()
	return end + 1, nil
}

// SplitWords splits a line as redis-cli and redis.conf do: at white space, with
// escapes inside double quotes and literal text inside single quotes. It reports
// false if a quote is left open, or is closed in the middle of a word.
func SplitWords(line []byte) ([][]byte, bool) { return appendWords(nil, line) }

const whiteSpace = " \t\r\n\v\f"

func appendWords(words [][]byte, line []byte) ([][]byte, bool) {
	for {
		line = bytes.TrimLeft(line, whiteSpace)
		if len(line) == 0 {
			return words, true
		}
		end := bytes.IndexAny(line, " \t\r\n\"'")
		if end < 0 {
			return append(words, line), true
		}
		word, rest := line[:end:end], line[end:]
		if rest[0] == '"' || rest[0] == '\'' {
			var closed bool
			word, rest, closed = appendQuoted(word, rest[1:], rest[0])
			if !closed || len(rest) == len(bytes.TrimLeft(rest, whiteSpace)) && len(rest) > 0 {
				return nil, false
			}
		}
		words, line = append(words, word), rest
	}
}

// appendQuoted appends the text up to the closing quote and returns what follows it.
func appendQuoted(word, text []byte, quote byte) (_, rest []byte, closed bool) {
	for len(text) > 0 {
		char, width := text[0], 1
		if char == quote {
			return word, text[1:], true
		}
		if char == '\\' && len(text) > 1 && (quote == '"' || text[1] == quote) {
			char, width = unescape(text)
		}
		word, text = append(word, char), text[width:]
	}
	return word, nil, false
}

// unescape decodes the backslash sequence that starts text.
func unescape(text []byte) (char byte, width int) {
	const hexWidth = len(`\xff`)
	if text[1] == 'x' && len(text) >= hexWidth {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], text[2:hexWidth]); err == nil {
			return decoded[0], hexWidth
		}
	}
	if i := bytes.IndexByte([]byte("nrtba"), text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}
