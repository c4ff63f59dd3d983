package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// importers lists, for a package and those below it, the only others that may import it.
var importers = map[string][]string{
	"warmfront/cmd":                {},
	"warmfront/proxy":              {"cmd", "internal/test/testkit/stack"},
	"warmfront/backend":            {"cmd", "internal/test/testkit/stack"},
	"warmfront/router":             {"cmd", "proxy"},
	"warmfront/localcache":         {"cmd", "proxy"},
	"warmfront/internal/engine":    {"cmd", "backend", "localcache", "proxy/internal/gather/scratch"},
	"warmfront/internal/test":      {"internal/engine/enginetest"},
	"github.com/panjf2000/gnet/v2": {"internal/net/reactor"},
}

// forbidden lists what a package and those below it must do without.
var forbidden = map[string][]string{
	"internal/engine": {"net", "os", "syscall", "warmfront/internal/net/reactor", "warmfront/internal/server/session"},
	"internal/format": {"warmfront/internal/net/reactor", "warmfront/internal/net/link", "warmfront/internal/server/session"},
	"internal/net":    {"warmfront/internal/server/session"},
	"localcache":      {"net", "os", "syscall"},
}

func within(pkg, tree string) bool { return pkg == tree || strings.HasPrefix(pkg, tree+"/") }

// source is a Go file that is not a test.
type source struct {
	name, pkg string
	file      *ast.File
}

func (s source) imports() (paths []string) {
	for _, spec := range s.file.Imports {
		paths = append(paths, strings.Trim(spec.Path.Value, `"`))
	}
	return paths
}

func sources(t *testing.T, dir string) (all []source) {
	t.Helper()
	root := os.DirFS(testkit.ModuleRoot(t))
	err := fs.WalkDir(root, dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		all = append(all, source{name, path.Dir(name), file})
		return err
	})
	if err != nil || len(all) == 0 {
		t.Fatalf("read %d files of %s: %v", len(all), dir, err)
	}
	return all
}

func TestImportsRunOnlyAsTheArchitectureSays(t *testing.T) {
	for _, source := range sources(t, ".") {
		for _, imported := range source.imports() {
			if !allowed(source.pkg, imported) {
				t.Errorf("%s must not import %s", source.name, imported)
			}
		}
	}
}

func allowed(pkg, imported string) bool {
	for tree, users := range importers {
		if within(imported, tree) && !within("warmfront/"+pkg, tree) && !slices.ContainsFunc(users, func(user string) bool { return within(pkg, user) }) {
			return false
		}
	}
	for tree, banned := range forbidden {
		if within(pkg, tree) && slices.Contains(banned, imported) {
			return false
		}
	}
	return true
}
