package dashboard

import (
	"strconv"
	"strings"
)

// maxKeyShown is how many bytes of a key's name reach the page.
const maxKeyShown = 200

// printable spells out bytes that are not text, and characters that are invisible or
// that reorder their neighbours, so that two different keys never look the same.
func printable(text string) string {
	parts := strings.Split(text, `"`) // which need no escape here
	for i, part := range parts {
		quoted := strconv.Quote(part)
		parts[i] = quoted[1 : len(quoted)-1]
	}
	return strings.Join(parts, `"`)
}

// quoteIfNeeded keeps the bounds of an argument clear.
func quoteIfNeeded(arg string) string {
	if arg == "" || strings.ContainsAny(arg, ` "`) {
		return strconv.Quote(arg)
	}
	return printable(arg)
}

func keyName(key string) string {
	switch {
	case key == "":
		return `""`
	case len(key) > maxKeyShown:
		return printable(key[:maxKeyShown]) + "…"
	}
	return printable(key)
}
