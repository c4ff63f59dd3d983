package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	includeDirective = "include"
	maxFilesRead     = 1000
)

// fileReader collects the directives of a file and of those it includes.
type fileReader struct {
	entries []entry
	open    []os.FileInfo // the chain of includes being read
	count   int
}

func readEntries(path string) ([]entry, error) {
	var r fileReader
	err := r.read(path)
	return r.entries, err
}

func (r *fileReader) read(path string) error {
	text, err := ReadText(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(r.open, func(outer os.FileInfo) bool { return os.SameFile(outer, info) }) {
		return fmt.Errorf("%s includes itself", path)
	}
	if r.count++; r.count > maxFilesRead {
		return fmt.Errorf("more than %d files are included", maxFilesRead)
	}
	r.open = append(r.open, info)
	defer func() { r.open = r.open[:len(r.open)-1] }()

	for i, content := range strings.Split(text, "\n") {
		origin := fmt.Sprintf("%s:%d", path, i+1)
		parsed, err := parseLine(content)
		switch {
		case err != nil || parsed.Name == "":
		case parsed.Name == includeDirective:
			err = r.include(filepath.Dir(path), parsed.Args)
		default:
			r.entries = append(r.entries, entry{origin: origin, name: parsed.Name, words: parsed.Args})
		}
		if err != nil {
			return fmt.Errorf("%s: %w", origin, err)
		}
	}
	return nil
}

// include reads the files that match a path or pattern. A relative one is tried
// in the working directory, as in Redis, and then beside the including file.
func (r *fileReader) include(dir string, args []string) error {
	if len(args) != 1 {
		return errors.New("include takes one path; put a path with spaces in quotes")
	}
	pattern := args[0]
	paths, err := filepath.Glob(pattern)
	if len(paths) == 0 && !filepath.IsAbs(pattern) {
		paths, err = filepath.Glob(filepath.Join(dir, pattern))
	}
	if err != nil || len(paths) == 0 && !strings.ContainsAny(pattern, "*?[") {
		return fmt.Errorf("include: no file %q", pattern)
	}
	for _, path := range paths {
		if err := r.read(path); err != nil {
			return err
		}
	}
	return nil
}

// fileLine is one line of a file in redis.conf syntax.
type fileLine struct {
	Name    string // in lower case; empty for a blank line or a comment
	Args    []string
	Comment string // from its #
}

// parseLine splits a line into its directive, arguments and comment.
//
// Redis has no trailing comments, so passwords and ACL hashes that start with #
// are found unquoted in real files, and must keep their meaning. Hence a word
// that starts with # opens a comment, unless it is the first argument and has
// more text after the #, or is a password hash in a `user` line.
func parseLine(text string) (fileLine, error) {
	var line fileLine
	var words []string
	for {
		text = strings.TrimLeftFunc(text, isBlankRune)
		if text == "" {
			break
		}
		raw := text[:wordLength(text, len(words) == 0)]
		if opensComment(raw, words) {
			line.Comment = text
			break
		}
		if first, _ := utf8.DecodeRuneInString(raw); strings.ContainsRune(curlyQuotes, first) {
			return line, fmt.Errorf("curly quote %c; use straight quotes (\")", first)
		}
		word, err := splitWords(raw)
		if err != nil {
			return line, err
		}
		words, text = append(words, word...), text[len(raw):]
	}
	if len(words) > 0 {
		line.Name, line.Args = strings.ToLower(words[0]), words[1:]
	}
	return line, nil
}

// isBlankRune includes the no-break, ideographic and zero-width spaces of pasted text.
func isBlankRune(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' }

// wordLength measures the word that starts text, quotes included. Inside an
// argument only ASCII white space ends it, since a password may hold any other,
// unless nothing but a comment follows.
func wordLength(text string, isName bool) int {
	var quote rune
	escaped := false
	for i, r := range text {
		switch {
		case escaped:
			escaped = false
		case quote != 0:
			escaped = r == '\\' && (quote == '"' || strings.HasPrefix(text[i+1:], "'"))
			if r == quote {
				quote = 0
			}
		case r == '"' || r == '\'':
			quote = r
		case r == ' ' || r == '\t' || isBlankRune(r) && (isName || isOnlyComment(text[i:])):
			return i
		}
	}
	return len(text)
}

func isOnlyComment(text string) bool {
	text = strings.TrimLeftFunc(text, isBlankRune)
	return text == "" || text[0] == '#'
}

func opensComment(word string, before []string) bool {
	const hashLength = 1 + 64
	switch {
	case word[0] != '#':
		return false
	case len(before) == 0 || word == "#":
		return true
	case strings.EqualFold(before[0], "user") && len(word) == hashLength && word[1] < utf8.RuneSelf:
		return false
	}
	return len(before) > 1
}
