package layout

import (
	"go/ast"
	"slices"
	"strings"
	"testing"
)

// proxyLayers lists the packages of proxy/internal from the top. One may import only those
// of a lower layer, and those inside its own directory.
var proxyLayers = [][]string{
	{"admin", "blocking", "fanout", "gather", "learn", "relay", "scripts", "txn"},
	{"gate", "request"},
	{"plan"},
	{"deliver"},
	{"merge"},
}

// proxyPart returns the directory of proxy/internal that holds a package, or "".
func proxyPart(pkg string) string {
	rest, inside := strings.CutPrefix(pkg, "proxy/internal/")
	if !inside {
		return ""
	}
	part, _, _ := strings.Cut(rest, "/")
	return part
}

func layerOf(part string) int {
	return slices.IndexFunc(proxyLayers, func(layer []string) bool { return slices.Contains(layer, part) })
}

func TestImportsInsideTheProxyRunDownwards(t *testing.T) {
	for _, source := range sources(t, "proxy/internal") {
		part := proxyPart(source.pkg)
		if layerOf(part) < 0 {
			t.Errorf("%s is in no layer", source.name)
		}
		for _, imported := range source.imports() {
			other := proxyPart(strings.TrimPrefix(imported, "warmfront/"))
			if imported == "warmfront/proxy" || other != "" && other != part && layerOf(other) <= layerOf(part) {
				t.Errorf("%s must not import %s", source.name, imported)
			}
		}
	}
}

// knowers lists, for a name that tells how a shard is reached, the parts that may use it.
// Planning must know that a Redis Cluster's unit is the slot, and the relay keeps its own links.
var knowers = map[string][]string{
	"FrontsCluster": {"deliver", "plan", "relay"},
	"Slot":          {"deliver", "plan"},
	"Owner":         {"deliver", "relay"},
	"Node":          {"deliver"},
	"Replica":       {"deliver"},
}

func TestKindsOfCommandDoNotKnowHowAShardIsReached(t *testing.T) {
	used := map[string]bool{}
	for _, source := range sources(t, "proxy") {
		for node := range ast.Preorder(source.file) {
			call, isCall := node.(*ast.CallExpr)
			if !isCall {
				continue
			}
			if method, ok := call.Fun.(*ast.SelectorExpr); ok && knowers[method.Sel.Name] != nil {
				if used[method.Sel.Name] = true; !slices.Contains(knowers[method.Sel.Name], proxyPart(source.pkg)) {
					t.Errorf("%s must leave %s to package deliver", source.name, method.Sel.Name)
				}
			}
		}
	}
	if len(used) != len(knowers) {
		t.Errorf("found only %v: some name has changed", used)
	}
}
