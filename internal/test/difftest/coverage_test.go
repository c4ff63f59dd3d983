package difftest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/test/testkit"
)

const dataCategories = command.CategoryKeyspace | command.CategoryString | command.CategoryList | command.CategoryHash |
	command.CategorySet | command.CategorySortedSet | command.CategoryStream | command.CategoryBitmap |
	command.CategoryHyperLogLog | command.CategoryGeo | command.CategoryTransaction

func TestEveryDataCommandIsGenerated(t *testing.T) {
	exempt := map[command.ID]string{
		command.Migrate:       "it needs a second server on each side",
		command.RestoreAsking: "only Redis Cluster sends it",
	}
	g := newGen(t, rand.NewPCG(1, 1), Options{})
	for _, release := range []testkit.Stock{testkit.Redis8, testkit.Valkey9} {
		g.forms = append(g.forms, newGen(t, g, Options{Oracle: release}).forms...)
	}
	generated := map[*command.Spec]bool{}
	for _, f := range slices.Repeat(g.forms, 100) {
		for _, words := range g.expand(f) {
			args := make([][]byte, min(2, len(words)))
			for i := range args {
				args[i] = []byte(words[i])
			}
			generated[command.Lookup(args)] = true
		}
	}
	var missing []string
	for spec := range command.All() {
		if spec.Categories&dataCategories != 0 && !spec.IsHelp() && spec.Absent == "" && exempt[spec.ID] == "" && !generated[spec] {
			missing = append(missing, spec.Name)
		}
	}
	if len(missing) > 0 {
		t.Fatalf("no family generates %s", strings.Join(missing, ", "))
	}
}
