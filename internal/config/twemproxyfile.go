package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// unreadable stands for bytes of a legacy code page, which do no harm in a comment.
const unreadable = "\ufffd"

// pool is one pool of a twemproxy file.
type pool struct {
	path       string
	name, body *yaml.Node
}

func (p pool) at(node *yaml.Node) string { return fmt.Sprintf("%s:%d", p.path, node.Line) }

func (p pool) speaksRedis() bool {
	for key, value := range pairs(p.body) {
		if strings.EqualFold(scalarText(key), "redis") {
			return isTrue(scalarText(value))
		}
	}
	return false
}

// IsTwemproxyFile reports whether FILE[:POOL] has the extension of a YAML file.
func IsTwemproxyFile(source string) bool {
	path, _ := splitPool(source)
	return slices.Contains([]string{".yml", ".yaml"}, strings.ToLower(filepath.Ext(path)))
}

// TwemproxyPools returns, as FILE:POOL, each pool that FILE[:POOL] could mean: the
// one named, or else those for Redis, or else all.
func TwemproxyPools(source string) ([]string, error) {
	pools, err := candidatePools(source)
	sources := make([]string, len(pools))
	for i, p := range pools {
		sources[i] = p.path + ":" + scalarText(p.name)
	}
	return sources, err
}

func choosePool(source string) (pool, error) {
	pools, err := candidatePools(source)
	if err != nil {
		return pool{}, err
	}
	if len(pools) > 1 {
		return pool{}, fmt.Errorf("%s has the pools %s; a proxy serves one, so name it, as in --twemproxy %s:%s",
			source, strings.Join(poolNames(pools), ", "), source, scalarText(pools[0].name))
	}
	return pools[0], nil
}

// candidatePools returns at least one pool.
func candidatePools(source string) ([]pool, error) {
	path, name := splitPool(source)
	pools, err := readPools(path)
	if err != nil {
		return nil, err
	}
	if names := poolNames(pools); name != "" {
		if i := slices.Index(names, name); i >= 0 {
			return pools[i : i+1], nil
		}
		return nil, fmt.Errorf("%s has no pool %q%s", path, name, cmp.Or(didYouMean(name, names), ", only "+strings.Join(names, ", ")))
	}
	if slices.ContainsFunc(pools, pool.speaksRedis) {
		pools = slices.DeleteFunc(pools, func(p pool) bool { return !p.speaksRedis() })
	}
	return pools, nil
}

// splitPool cuts FILE[:POOL] after the longest name of a file, since both may hold colons.
func splitPool(source string) (path, name string) {
	for path, more := source, true; more; path, _, more = cutLast(path, ":") {
		if _, err := os.Stat(path); err == nil {
			return path, strings.TrimPrefix(source[len(path):], ":")
		}
	}
	path, name, _ = cutLast(source, ":")
	return path, name
}

func poolNames(pools []pool) (names []string) {
	for _, p := range pools {
		names = append(names, scalarText(p.name))
	}
	return names
}

func readPools(path string) ([]pool, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	var pools []pool
	for decoder := yaml.NewDecoder(strings.NewReader(strings.ToValidUTF8(text, unreadable))); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w%s", path, err, syntaxHint(text))
		}
		for name, body := range pairs(document.Content[0]) {
			p := pool{path, name, body}
			switch {
			case body.Kind != yaml.MappingNode:
				return nil, fmt.Errorf("%s: %.60q is not a pool, which is a name with its settings indented below it", p.at(name), scalarText(name))
			case slices.Contains(poolNames(pools), scalarText(name)):
				return nil, fmt.Errorf("%s: there are two pools named %q", p.at(name), scalarText(name))
			}
			pools = append(pools, p)
		}
	}
	if len(pools) == 0 {
		return nil, fmt.Errorf("%s has no twemproxy pool", path)
	}
	return pools, nil
}

// syntaxHint names the usual causes of a YAML error, which the parser's message hides.
func syntaxHint(text string) string {
	for i, line := range strings.Split(text, "\n") {
		switch code, _, _ := strings.Cut(strings.TrimLeft(line, " "), "#"); {
		case strings.HasPrefix(code, "\t"):
			return fmt.Sprintf("; line %d is indented with a tab, and YAML needs spaces", i+1)
		case strings.Contains(code, "\u00a0"):
			return fmt.Sprintf("; line %d has a no-break space, and YAML needs a plain one", i+1)
		case strings.HasPrefix(code, "```"):
			return fmt.Sprintf("; line %d is a Markdown fence, which must go", i+1)
		}
	}
	return ""
}

// pairs yields the keys and values of a mapping, with aliases resolved.
func pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; mapping.Kind == yaml.MappingNode && i+1 < len(mapping.Content); i += 2 {
			if value := mapping.Content[i+1]; !yield(mapping.Content[i], cmp.Or(value.Alias, value)) {
				return
			}
		}
	}
}

// scalarText returns a scalar as it is written, or "" for anything else. Only quotes
// keep spaces around it.
func scalarText(node *yaml.Node) string {
	node = cmp.Or(node.Alias, node)
	if node.Style == 0 {
		return strings.TrimSpace(node.Value)
	}
	return node.Value
}
