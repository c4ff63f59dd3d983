package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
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
	text, err := ReadText(s.File())
	if err != nil {
		return err
	}
	inFile := Default(s.Mode)
	inFile.given = map[string]bool{}
	entries, err := readEntries(s.File())
	if err == nil {
		err = inFile.apply(entries)
	}
	if err != nil {
		return err
	}
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	written, loaded := inFile.table().list, st.loaded.table().list
	for i, d := range s.table().list {
		if d.modes&s.Mode != 0 && !sameValue(d, written[i]) && (!d.is(secret) || !sameValue(d, loaded[i])) {
			lines = rewriteDirective(lines, d)
		}
	}
	if err := ReplaceFile(s.File(), strings.Join(lines, "\n")+"\n"); err != nil {
		return err
	}
	reread, err := Load(s.Mode, s.sources)
	if err == nil {
		st.loaded = reread
	}
	return err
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
		line, _ := ParseLine(text) // the file has just been read without an error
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

// ReplaceFile puts text in a file atomically and durably. It keeps the file's
// permissions and any symbolic link to it; a new file is private to its owner.
func ReplaceFile(path, text string) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	_, err = temp.WriteString(text)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
