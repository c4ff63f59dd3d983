package config

import (
	"fmt"
	"io"
	"strings"
)

// WriteFlagHelp lists the flags of a mode with their defaults, by group.
func WriteFlagHelp(out io.Writer, mode Mode) {
	for _, g := range new(Settings).groups() {
		heading := "\n" + g.title + ":\n"
		for _, d := range g.directives {
			if d.modes&mode == 0 {
				continue
			}
			fmt.Fprintf(out, "%s  --%s %s\n      %s", heading, d.name, d.syntax, strings.ReplaceAll(d.help, "`", ""))
			if initial := d.defaultFor(mode); initial != "" {
				fmt.Fprintf(out, " Default: %s", initial)
			}
			fmt.Fprintln(out)
			heading = ""
		}
	}
}

// Changed returns, as config file lines, the directives that differ from their
// defaults. Secrets are masked.
func (s *Settings) Changed() []string {
	var lines []string
	defaults := Default(s.Mode).table().list
	for i, d := range s.table().list {
		switch {
		case sameValue(d, defaults[i]):
		case d.is(secret):
			lines = append(lines, d.name+" (hidden)")
		default:
			lines = append(lines, d.fileLines(false)...)
		}
	}
	return lines
}
