package compat

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/testkit"
	"warmfront/internal/testkit/scenario"
	"warmfront/internal/testkit/stack"
)

var (
	recipePattern  = regexp.MustCompile("(?s)\n## ([^\n]+)\n.*?```text\n(.*?)```")
	commandPattern = regexp.MustCompile(`(?m)^(\w+> .*|\w+<)\n  +(\S.*)$`)
)

// playRecipes plays each section of docs/recipes.md, where a reply is indented under its command.
func playRecipes(t *testing.T, addr string, check func(t *testing.T)) {
	page, err := os.ReadFile(filepath.Join(testkit.ModuleRoot(t), "docs", "recipes.md"))
	if err != nil {
		t.Fatal(err)
	}
	recipes := recipePattern.FindAllStringSubmatch(string(page), -1)
	if len(recipes) == 0 || len(recipes) != strings.Count(string(page), "```text") {
		t.Fatalf("found %d recipes; each section must have one block", len(recipes))
	}
	for _, recipe := range recipes {
		t.Run(recipe[1], func(t *testing.T) {
			if strings.Contains(recipe[2], "{") {
				t.Error("the recipe uses a hash tag")
			}
			testkit.Dial(t, addr).Expect("FLUSHALL", "OK")
			scenario.New(t, func(string) string { return addr }).Play(commandPattern.ReplaceAllString(recipe[2], "$1 => $2"))
			check(t)
		})
	}
}

func TestRecipesHoldOnOneRedis(t *testing.T) {
	t.Parallel()
	playRecipes(t, stack.Redis(t), func(*testing.T) {})
}

func TestRecipesHoldOnAFleet(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 3)
		playRecipes(t, stack.Proxy(t, shards), func(t *testing.T) {
			used := 0
			for _, addr := range shards {
				if testkit.Dial(t, addr).Do("DBSIZE") != "0" {
					used++
				}
			}
			if used < 2 {
				t.Error("the recipe's keys are all on one shard, so it proves little")
			}
		})
	})
}
