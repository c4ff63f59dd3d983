package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"warmfront/internal/net/resp"
)

// joinWords writes words so that a config file line gives them back.
func joinWords(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

func quote(word string) string {
	special := func(r rune) bool {
		return r == utf8.RuneError || !unicode.IsPrint(r) || strings.ContainsRune(` "'\`+curlyQuotes, r)
	}
	if word != "" && word[0] != '#' && !strings.ContainsFunc(word, special) {
		return word
	}
	var out strings.Builder
	out.WriteByte('"')
	for _, char := range []byte(word) {
		switch {
		case char == '"' || char == '\\':
			out.Write([]byte{'\\', char})
		case char < ' ' || char > '~':
			fmt.Fprintf(&out, `\x%02x`, char)
		default:
			out.WriteByte(char)
		}
	}
	out.WriteByte('"')
	return out.String()
}

// curlyQuotes are what word processors and web pages make of quotes.
const curlyQuotes = "“”‘’"

// splitWords is the inverse of joinWords.
func splitWords(text string) ([]string, error) {
	raw, ok := resp.SplitWords([]byte(text))
	if !ok {
		return nil, errors.New("unbalanced quotes")
	}
	words := make([]string, len(raw))
	for i, word := range raw {
		words[i] = string(word)
	}
	return words, nil
}
