package config

import (
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

var update = flag.Bool("update", false, "write the generated part of docs/settings.md")

func TestTheSettingsPageIsCurrent(t *testing.T) {
	const marker = "<!-- The rest is generated: go test ./internal/config -update -->\n\n"
	path := filepath.Join(testkit.ModuleRoot(t), "docs", "settings.md")
	written, generated, _ := strings.Cut(testkit.ReadFile(t, path), marker)
	if *update {
		testkit.Overwrite(t, path, written+marker+reference())
	} else if generated != reference() {
		t.Error("docs/settings.md is out of date; run: go test ./internal/config -update")
	}
}

// reference returns the generated part of docs/settings.md: every directive, and
// those of Redis that are refused or passed over.
func reference() string {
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
