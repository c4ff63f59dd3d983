package proxy

import (
	"strings"
	"testing"

	"warmfront/internal/format/mark"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func libraryNamed(name string) string {
	return "#!lua name=" + name + "\nredis.register_function('" + name + "_f', function() return 7 end)"
}

func TestClientsNeitherSeeNorRemoveMarks(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards, unmarked := kind.Shards(t, 2), kind(t)
		addr, name := stack.Proxy(t, shards), mark.Library("OTHER")
		first, second := testkit.Dial(t, shards[0]), testkit.Dial(t, shards[1])
		code := mark.Mark{Fleet: "OTHER", Shard: "x", Serial: 3}.Code()
		first.Do("FUNCTION", "LOAD", code)
		first.Do("FUNCTION", "LOAD", libraryNamed("one"))
		withMark := string(first.Value("FUNCTION", "DUMP").Str)
		first.Expect("FUNCTION DELETE one", "OK")

		for _, dial := range []func(testing.TB, string) *testkit.Client{testkit.Dial, testkit.Dial3} {
			front, oracle := dial(t, addr), dial(t, unmarked)
			oracle.Do("FUNCTION", "LOAD", libraryNamed("one"))
			withoutMark := string(oracle.Value("FUNCTION", "DUMP").Str)
			oracle.Expect("FUNCTION FLUSH", "OK")
			same := func(args ...string) {
				t.Helper()
				got := front.Do(args...)
				if len(args) > 2 && args[2] == withMark {
					args[2] = withoutMark
				}
				if want := oracle.Do(args...); got != want {
					t.Fatalf("%.60q: got %s, want %s", args, got, want)
				}
			}
			look := func() {
				t.Helper()
				for _, line := range []string{
					"FUNCTION LIST", "FUNCTION LIST WITHCODE", "FUNCTION LIST LIBRARYNAME warm*", "FUNCTION LIST x", "FUNCTION DUMP", "FUNCTION STATS",
					"FCALL " + name + " 0", "FCALL_RO " + strings.ToUpper(name) + " 0", "FUNCTION DELETE " + name,
				} {
					same(strings.Fields(line)...)
				}
			}
			for _, inMulti := range []bool{false, true} {
				if inMulti {
					same("MULTI")
				}
				look()
				same("FUNCTION", "LOAD", libraryNamed("two"))
				same("FUNCTION", "RESTORE", "damaged payload", "FLUSH")
				same("FUNCTION", "FLUSH", "WRONG")
				look()
				same("FUNCTION", "RESTORE", withMark, "FLUSH")
				look()
				same("FUNCTION", "RESTORE", withMark, "REPLACE")
				same("FUNCTION", "LOAD", libraryNamed("three"))
				same("FUNCTION", "FLUSH", "ASYNC")
				look()
				if inMulti {
					same("EXEC")
				}
			}
			for _, header := range []string{"name=" + name, `NAME="\x77armfront_mark_x"`} {
				if got := front.Do("FUNCTION", "LOAD", "REPLACE", "#!lua "+header+"\nredis.register_function('f', function() end)"); !strings.Contains(got, "reserved") {
					t.Errorf("loading a library with %s: %s", header, got)
				}
			}
		}
		if got := first.Value("FUNCTION", "LIST", "WITHCODE", "LIBRARYNAME", name).Elems; len(got) != 1 || string(got[0].Elems[7].Str) != code {
			t.Errorf("the mark has not been kept: %v", got)
		}
		second.Expect("FUNCTION LIST LIBRARYNAME "+name, "[]")
	})
}
