package dashboard

import (
	"strings"
	"testing"
)

func TestKeyNamesAreUnambiguousText(t *testing.T) {
	for key, want := range map[string]string{
		"user:1":        "user:1",
		`<b id="x">`:    `<b id="x">`,
		"größe:日本":      "größe:日本",
		"":              `""`,
		"a\r\n\x00\xff": `a\r\n\x00\xff`,
		`a\n`:           `a\\n`,
		"a\u202eb":      `a\u202eb`,

		strings.Repeat("k", maxKeyShown+1): strings.Repeat("k", maxKeyShown) + "…",
	} {
		if got := keyName(key); got != want {
			t.Errorf("keyName(%q) = %s, want %s", key, got, want)
		}
	}
}

func TestArgumentsKeepTheirBounds(t *testing.T) {
	for arg, want := range map[string]string{"a": "a", "": `""`, "a b": `"a b"`, `"`: `"\""`, "\t": `\t`} {
		if got := quoteIfNeeded(arg); got != want {
			t.Errorf("quoteIfNeeded(%q) = %s, want %s", arg, got, want)
		}
	}
}
