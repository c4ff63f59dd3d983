package command

import (
	"bytes"
	"strings"
	"testing"
)

func arguments(line string) [][]byte {
	args := bytes.Fields([]byte(line))
	for i, arg := range args {
		args[i] = bytes.Trim(arg, `"`)
	}
	return args
}

func TestEveryIDHasARowThatIsFoundInAnyCase(t *testing.T) {
	for id := range Learnt {
		spec := ByID(id)
		if spec.ID != id || spec.Summary == "" {
			t.Fatalf("ID %d has no row", id)
		}
		if Lookup(arguments(spec.Title())) != spec || ByName(spec.Name) != spec {
			t.Errorf("%s is not found", spec.Name)
		}
		if spec.Parent != nil && !strings.HasPrefix(spec.Name, spec.Parent.Name+"|") {
			t.Errorf("%s stands under %s", spec.Name, spec.Parent.Name)
		}
	}
}

func TestANameWithOneByteChangedIsNotMistaken(t *testing.T) {
	for spec := range All() {
		args := arguments(spec.Title())
		name := args[len(args)-1]
		for position, original := range name {
			for char := range 256 {
				name[position] = byte(char)
				if found := Lookup(args); found != nil && !IsWord(name, found.word()) {
					t.Fatalf("%q is taken for %s", args, found.Name)
				}
			}
			name[position] = original
		}
	}
}

func TestRoutesAgreeWithKeysAndFlags(t *testing.T) {
	for spec := range All() {
		oneKey := spec.HasKeys() && spec.FirstKey == spec.LastKey && !spec.Is(FlagMovableKeys)
		if spec.Route == RouteKey && !oneKey {
			t.Errorf("%s is routed by its one key, but has more or none", spec.Name)
		}
		if spec.Is(FlagCacheable) && (!oneKey || !spec.Is(FlagReadOnly) || spec.Is(FlagRandomOutput)) {
			t.Errorf("%s cannot be answered from a copy", spec.Name)
		}
		if spec.Absent != "" && !spec.Is(FlagAdmin) {
			t.Errorf("%s is absent but not administrative", spec.Name)
		}
	}
}

func TestValuesSpelledLikeKeywordsAreNotTakenForThem(t *testing.T) {
	for line, want := range map[string]string{
		"XREADGROUP COUNT 1 GROUP streams streams STREAMS a b > >": "a b",
		"SORT a BY store GET store STORE b STORE c":                "a c",
		"GEORADIUSBYMEMBER a store 1 km STORE store":               "a store",
		`MIGRATE h 1 "" 0 1 AUTH2 keys keys KEYS a keys`:           "a keys",
		"ZUNIONSTORE a 9223372036854775807 b":                      "",
		"PFMERGE a":                                                "a",
		"MSETEX 2 a 1 b 2 NX":                                      "a b",
		"MSETEX 2 a 1 b":                                           "",
		"EVAL s -1 a":                                              "",
		"XREAD STREAMS a b 0":                                      "",
		"SPUBLISH channel message":                                 "",
		"GET":                                                      "",
	} {
		args := arguments(line)
		var names []string
		for _, key := range Lookup(args).Keys(args, nil) {
			names = append(names, string(args[key.Index]))
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s: keys %q, want %q", line, got, want)
		}
	}
}

func FuzzKeysStayInsideTheRequest(f *testing.F) {
	for _, line := range []string{"1 a", "a 2 b c", "STREAMS a 0", "a STORE", `h 1 "" 0 1 KEYS`, "a 0 0 1 km STORE b"} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		for spec := range All() {
			args := arguments(spec.Title() + " " + line)
			for _, key := range spec.Keys(args, nil) {
				if key.Index < 1 || key.Index >= len(args) {
					t.Fatalf("%q has a key at %d", args, key.Index)
				}
			}
		}
	})
}

func TestLookupAndKeysAllocateNothing(t *testing.T) {
	for _, line := range []string{"get a", "SET a b GET", "Object Encoding a", "EVALSHA s 2 a b", "zrevrangebyscore a 1 0"} {
		args := arguments(line)
		allocations := testing.AllocsPerRun(10, func() {
			var keys [4]Key
			if len(Lookup(args).Keys(args, keys[:0])) == 0 {
				t.Fatalf("%s has no keys", line)
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", line, allocations)
		}
	}
}

func BenchmarkLookup(b *testing.B) {
	args := arguments("GET key")
	for b.Loop() {
		Lookup(args)
	}
}
