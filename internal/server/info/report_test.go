package info

import (
	"strings"
	"testing"
)

func TestSectionsAreSelectedAndOrderedAsInRedis(t *testing.T) {
	const (
		memory = "# Memory|used:1536|used_human:1.50K|on:1|"
		calls  = "# Commandstats|calls:1|"
		hot    = "# Hot|a_b:c__# Forged|"
	)
	for names, want := range map[string]string{
		"":                    memory + "|" + hot,
		"ALL":                 memory + "|" + calls + "|" + hot,
		"hot commandstats no": calls + "|" + hot,
		"no":                  "",
	} {
		report := New(strings.Fields(names)...)
		report.Section("Hot").Text("a:b", "c\r\n# Forged")
		report.Section("Memory").Bytes("used", 1536)
		report.Section("Commandstats").Count("calls", 1)
		report.Section("Memory").Bool("on", true)
		if got := strings.ReplaceAll(report.String(), "\r\n", "|"); got != want {
			t.Errorf("INFO %s: got %s, want %s", names, got, want)
		}
	}
}
