package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// unknown explains a name that is no directive.
func (t table) unknown(name string) error {
	// What follows = or : may be a password, so it is not repeated.
	if i := strings.IndexAny(name, "=:"); i >= 0 {
		return fmt.Errorf("a space, not %q, goes between %q and its value", name[i:i+1], name[:i])
	}
	const longestShown = 60
	return fmt.Errorf("unknown directive %.*q%s", longestShown, name, t.hint(name, ""))
}

// hint suggests the directive that name may be a misspelling of, or returns "".
func (t table) hint(name, prefix string) string {
	known := slices.Concat(slices.Sorted(maps.Keys(t.byName)), foreignNames(), []string{includeDirective})
	if nearest := Suggest(name, known); nearest != "" {
		return fmt.Sprintf("; did you mean %s%s?", prefix, nearest)
	}
	return ""
}

// Suggest returns the known name that is nearest to a misspelt one, or "" if none is near.
func Suggest(name string, known []string) string {
	const mostEdits = 3
	name = strings.ToLower(name)
	best, bound := "", min(1+len(name)/5, mostEdits)+1
	for _, candidate := range known {
		if max(len(name)-len(candidate), len(candidate)-len(name)) >= bound {
			continue
		}
		if distance := editDistance(name, candidate); distance < bound {
			best, bound = candidate, distance
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			default:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-1][j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					cost[i][j] = min(cost[i][j], 1+cost[i-2][j-2])
				}
			}
		}
	}
	return cost[len(a)][len(b)]
}

func didYouMean(name string, known []string) string {
	if nearest := Suggest(name, known); nearest != "" {
		return "; did you mean " + nearest + "?"
	}
	return ""
}
