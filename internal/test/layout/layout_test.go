package layout

import (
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
	"warmfront/cmd":                   {},
	"warmfront/proxy":                 {"cmd", "internal/test/testkit/stack"},
	"warmfront/backend":               {"cmd", "internal/test/testkit/stack"},
	"warmfront/router":                {"cmd", "proxy"},
	"warmfront/localcache":            {"cmd", "proxy"},
	"warmfront/internal/engine":       {"cmd", "backend", "localcache", "proxy/internal/scratch"},
	"warmfront/internal/test/testkit": {"internal/test/difftest", "internal/engine/enginetest", "internal/test/bench"},
	"github.com/panjf2000/gnet/v2":    {"internal/net/reactor"},
}

// forbidden lists what a package and those below it must do without.
var forbidden = map[string][]string{
	"internal/engine": {"net", "os", "syscall", "warmfront/internal/net/reactor", "warmfront/internal/server/session"},
	"localcache":      {"net", "os", "syscall"},
}

func within(pkg, tree string) bool { return pkg == tree || strings.HasPrefix(pkg, tree+"/") }

func TestImportsRunOnlyAsTheArchitectureSays(t *testing.T) {
	root, checked := os.DirFS(testkit.ModuleRoot(t)), 0
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		for i := 0; err == nil && i < len(file.Imports); i++ {
			checked++
			if imported := strings.Trim(file.Imports[i].Path.Value, `"`); !allowed(path.Dir(name), imported) {
				t.Errorf("%s must not import %s", name, imported)
			}
		}
		return err
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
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
