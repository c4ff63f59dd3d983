package config

import (
	"flag"
	"path/filepath"
	"strings"
	"testing"

	"warmfront/internal/testkit"
)

var update = flag.Bool("update", false, "write the generated part of docs/settings.md")

func TestTheSettingsPageIsCurrent(t *testing.T) {
	const marker = "<!-- The rest is generated: go test ./internal/config -update -->\n\n"
	path := filepath.Join(testkit.ModuleRoot(t), "docs", "settings.md")
	written, generated, _ := strings.Cut(testkit.ReadFile(t, path), marker)
	if *update {
		testkit.Overwrite(t, path, written+marker+Reference())
	} else if generated != Reference() {
		t.Error("docs/settings.md is out of date; run: go test ./internal/config -update")
	}
}
