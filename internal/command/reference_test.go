package command

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite docs/commands.md from the table")

const referencePath = "../../docs/commands.md"

const referenceIntroduction = `# Commands

Warmfront has the commands of Redis 7.4, except for those listed as absent, and the data commands that Redis 8.0 and Valkey 9 add
to the core types. It adds ¬WARMFRONT¬. Where versions reply differently, [¬command-level¬](versions.md) chooses.
[connections.md](connections.md) and [storage.md](storage.md) give the
differences in administrative commands.

This page is generated from the command table by ¬go test ./internal/command -update¬.

*Arity* counts the words of a command, its name included; "3+" means at least three. *Hot* marks reads that a proxy
may answer from its own copy of a key. *Routing* says what a proxy does with the command:

| Routing | Meaning |
|---|---|
`

type routeDescription struct{ name, meaning string }

var routeDescriptions = [...]routeDescription{
	RouteSession:  {"connection", "Answered by the server that the client is connected to"},
	RouteKey:      {"key", "Sent to the shard of its key"},
	RouteAtomic:   {"one shard", "Its keys must share a shard"},
	RouteSplit:    {"split", "Split by shard, and the replies merged"},
	RouteGather:   {"gathered", "Operands on other shards are fetched"},
	RouteBlocking: {"blocking", "May wait, on a link of its own"},
	RouteScript:   {"script", "Runs on the shard of its declared keys"},
	RouteWatch:    {"watch", "Ties the next transaction to one shard"},
	RoutePublish:  {"publish", "Reaches the subscribers of every proxy"},
	RouteFleet:    {"fleet", "Concerns the fleet as a whole"},
	RouteNode:     {"node", "Has meaning only on a single node"},
}

func reference() string {
	var page strings.Builder
	page.WriteString(strings.ReplaceAll(referenceIntroduction, "¬", "`"))
	for _, route := range routeDescriptions {
		fmt.Fprintf(&page, "| %s | %s |\n", route.name, route.meaning)
	}
	page.WriteString("\n## Absent commands\n\nEach answers with an error that gives the reason.\n\n| Command | Reason |\n|---|---|\n")
	for spec := range All() {
		if spec.Absent != "" {
			fmt.Fprintf(&page, "| `%s` | %s |\n", spec.Title(), spec.Absent)
		}
	}
	group := ""
	for spec := range All() {
		if spec.Group != group {
			group = spec.Group
			fmt.Fprintf(&page, "\n## %s%s\n\n", strings.ToUpper(group[:1]), strings.ReplaceAll(group[1:], "-", " "))
			if group == "cluster" {
				page.WriteString("Warmfront looks like a standalone server, so these answer as Redis does without cluster support.\n" +
					"The exception is `CLUSTER KEYSLOT` on a proxy.\n\n")
			}
			page.WriteString("| Command | Arity | Routing | Hot | What it does |\n|---|---|---|---|---|\n")
		}
		page.WriteString(referenceRow(spec))
	}
	return page.String()
}

func referenceRow(spec *Spec) string {
	if spec.Absent != "" || spec.Subcommands != nil && spec.Arity < -1 {
		return ""
	}
	arity, hot := fmt.Sprint(spec.Arity), ""
	if spec.Arity < 0 {
		arity = fmt.Sprint(-spec.Arity, "+")
	}
	if spec.Is(FlagCacheable) {
		hot = "yes"
	}
	return fmt.Sprintf("| `%s` | %s | %s | %s | %s |\n", spec.Title(), arity, routeDescriptions[spec.Route].name, hot, spec.Summary)
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	if *update {
		if err := os.WriteFile(referencePath, []byte(reference()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if page, err := os.ReadFile(referencePath); err != nil || string(page) != reference() {
		t.Errorf("docs/commands.md is out of date (%v); run: go test ./internal/command -update", err)
	}
}
