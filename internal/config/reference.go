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

// Reference returns the generated part of docs/settings.md: every directive, and
// those of Redis that are refused or passed over.
func Reference() string {
	var page strings.Builder
	for _, g := range new(Settings).groups() {
		fmt.Fprintf(&page, "### %s\n\n| Directive | Default | Modes | Live | Meaning |\n|---|---|---|---|---|\n", g.title)
		for _, d := range g.directives {
			writeRow(&page, d.referenceCells()...)
		}
		page.WriteString("\n")
	}
	page.WriteString("### Redis directives that stop the start\n\n| Directive | Accepted value | Why |\n|---|---|---|\n")
	for _, r := range refusals() {
		writeRow(&page, code(r.name), code(r.harmless), strings.ToUpper(r.advice[:1])+r.advice[1:]+".")
	}
	page.WriteString("\n### Redis directives that have no effect\n\nOne log line names those that are present. CONFIG SET refuses them.\n\n")
	fmt.Fprintf(&page, "`%s`\n", strings.Join(strings.Fields(inertNames), "`, `"))
	return page.String()
}

func (d directive) referenceCells() []string {
	initial, modes, changes, help := code(d.initial), d.modes.String(), "", d.help
	if d.upInitial != "" {
		initial += "; up: " + code(d.upInitial)
	}
	if d.modes == everywhere {
		modes = "all"
	}
	if d.is(live) && d.is(unlisted) {
		changes = "SIGHUP"
	} else if d.is(live) {
		changes = "yes"
	}
	if d.clear != nil {
		help += " Repeatable."
	}
	for _, alias := range d.aliases {
		help += " Also named " + code(alias) + "."
	}
	return []string{code(d.name + " " + d.syntax), initial, modes, changes, help}
}

func code(text string) string {
	if text == "" {
		return ""
	}
	return "`" + text + "`"
}

func writeRow(out io.Writer, cells ...string) {
	for _, cell := range cells {
		fmt.Fprintf(out, "| %s ", strings.ReplaceAll(cell, "|", `\|`))
	}
	fmt.Fprintln(out, "|")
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
