package clients

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/scenario"
	"warmfront/internal/test/testkit/stack"
)

var (
	recipePattern  = regexp.MustCompile("(?s)\n## ([^\n]+)\n.*?```text\n(.*?)```")
	commandPattern = regexp.MustCompile(`(?m)^(\w+> .*|\w+<)\n  +(\S.*)$`)
)

// playRecipes plays each section of docs/recipes.md, where a reply is indented under its command.
func playRecipes(t *testing.T, addr string, check func(t *testing.T, recipe string)) {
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
			check(t, recipe[2])
		})
	}
}

func TestRecipesHoldOnOneRedis(t *testing.T) {
	t.Parallel()
	playRecipes(t, stack.Redis(t), func(*testing.T, string) {})
}

func TestRecipesHoldOnAFleet(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 3)
		addr := stack.Proxy(t, shards)
		shardOf := stack.Locator(t, addr, shards)
		playRecipes(t, addr, func(t *testing.T, recipe string) { expectSpread(t, recipe, shardOf) })
	})
}

// expectSpread fails a recipe that would pass by luck: one whose keys, or those of
// a command that the proxy can gather, happen to share a shard.
func expectSpread(t *testing.T, recipe string, shardOf func(key string) int) {
	all := map[int]bool{}
	for line := range strings.Lines(recipe) {
		_, request, found := bytes.Cut([]byte(line), []byte("> "))
		if !found {
			continue
		}
		args, own := bytes.Fields(request), map[int]bool{}
		spec := command.Lookup(args)
		keys := spec.Keys(args, nil)
		for _, key := range keys {
			own[shardOf(string(args[key.Index]))] = true
		}
		if maps.Copy(all, own); spec.Route == command.RouteGather && len(keys) > 1 && len(own) == 1 {
			t.Errorf("one shard has all the keys of %s", request)
		}
	}
	if len(all) < 2 {
		t.Error("one shard has all the keys of the recipe")
	}
}
