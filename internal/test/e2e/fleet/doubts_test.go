package fleet

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestPrefixesThatLookLikePatternsAreWarnedOf(t *testing.T) {
	t.Parallel()
	lines := "shard " + describe("a", storageNode(t)) + "\npin rq:* a\nhot-rule balance:* never\n"
	file := testkit.WriteFile(t, "proxy.conf", lines)
	check := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: []string{"check", file}})
	proxy := startProxy(t, file)
	testkit.Dial(t, proxy.Addr()).Do("CONFIG", "SET", "hot-rule", "later:* never")
	expectCLI(t, proxy.Addr(), 0, `Note: pin "job:*" takes a prefix`, "pin", "job:*", "a")
	proxy.Stop()
	if code := check.Wait(); code != 0 || strings.Count(check.Log(), "not a glob") != 2 || strings.Count(proxy.Log(), "not a glob") != 3 {
		t.Fatalf("check exited %d with\n%s\nand the proxy logged\n%s", code, check.Log(), proxy.Log())
	}
	for _, text := range []string{lines + "pin x nowhere\n", "pin-db 1 nowhere\n"} {
		check = testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: []string{"check", testkit.WriteFile(t, "bad.conf", text)}})
		if code := check.Wait(); code != 1 || !strings.Contains(check.Log(), `no shard named "nowhere"`) {
			t.Errorf("check exited %d with\n%s", code, check.Log())
		}
	}
}
