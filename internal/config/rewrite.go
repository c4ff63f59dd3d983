package config

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

const rewriteHeading = "# Added by CONFIG REWRITE"

// Rewrite carries out CONFIG REWRITE: it edits the config file so that it gives
// the settings in force. Lines that already do, comments and included files stay
// as they are. Secrets that came from a flag or the environment stay out of it.
func (st *Store) Rewrite() error {
	st.mu.Lock()
	defer st.mu.Unlock()
	s := st.Current().Clone()
	if s.File() == "" {
		return errors.New("The server is running without a config file")
	}
	for _, fill := range st.fillers {
		fill(s)
	}
	if err := s.writeFile(st.loaded); err != nil {
		return err
	}
	reread, err := Load(s.Mode, s.sources)
	if err != nil {
		return err
	}
	// The users now stand in the file, so a reload must notice their removal from it.
	current := st.Current().Clone()
	current.Users = reread.Users
	st.current.Store(current)
	st.loaded = reread
	return nil
}

// writeFile edits the config file to give s. loaded is what the sources last gave.
func (s *Settings) writeFile(loaded *Settings) error {
	text, textErr := ReadText(s.File())
	inFile, fileErr := read(s.Mode, Sources{File: s.File()})
	outside, outsideErr := read(s.Mode, Sources{Env: s.sources.Env, Flags: s.sources.Flags})
	if err := cmp.Or(textErr, fileErr, outsideErr); err != nil {
		return err
	}
	// Users add up over the sources, so one from a flag would be defined twice.
	s.Users = slices.DeleteFunc(slices.Clone(s.Users), func(user User) bool {
		return slices.ContainsFunc(outside.Users, func(other User) bool { return other.Name == user.Name })
	})
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	written, before := inFile.table().list, loaded.table().list
	for i, d := range s.table().list {
		if d.modes&s.Mode != 0 && !sameValue(d, written[i]) && (!d.is(secret) || !sameValue(d, before[i])) {
			lines = rewriteDirective(lines, d)
		}
	}
	return ReplaceFile(s.File(), strings.Join(lines, "\n")+"\n")
}

// OnRewrite adds a function that writes state kept elsewhere, such as ACL users,
// into the copy of the settings that Rewrite saves.
func (st *Store) OnRewrite(fill func(*Settings)) {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.fillers = append(st.fillers, fill)
}

// rewriteDirective replaces the lines of d with its value. That goes where its
// last line stood, or at the end if there is none or an include could override it.
func rewriteDirective(lines []string, d directive) []string {
	var kept []string
	position, comment, includes := -1, "", false
	for _, text := range lines {
		line, _ := parseLine(text) // the file has just been read without an error
		if slices.Contains(d.names(), line.Name) {
			position, comment = len(kept), line.Comment
			continue
		}
		if line.Name == includeDirective {
			position, includes = -1, true
		}
		kept = append(kept, text)
	}
	if position < 0 {
		if !slices.Contains(kept, rewriteHeading) {
			kept = append(kept, "", rewriteHeading)
		}
		position = len(kept)
	}
	replacement := d.fileLines(includes)
	if d.name == "replicaof" && d.text() == "" && !includes {
		return kept // Redis could not read the empty form
	}
	if comment != "" {
		replacement[0] += " " + comment
	}
	return slices.Insert(kept, position, replacement...)
}

// fileLines gives the value as config file lines. With reset, a list first drops
// what earlier lines added.
func (d directive) fileLines(reset bool) []string {
	values := d.lines()
	if d.clear != nil && (reset || len(values) == 0) {
		values = slices.Insert(values, 0, nil)
	}
	lines := make([]string, len(values))
	for i, words := range values {
		if len(words) == 0 {
			words = []string{""}
		}
		lines[i] = d.name + " " + joinWords(words)
	}
	return lines
}
