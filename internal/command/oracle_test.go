package command

import (
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func compareInfo(t *testing.T, theirs resp.Value) {
	t.Helper()
	const tips, subcommands = 7, 9
	name := string(theirs.Elems[0].Str)
	spec := ByName(name)
	if spec == nil {
		t.Errorf("%s is not in the table", name)
		return
	}
	w := resp.Writer{RESP3: true}
	spec.WriteInfo(&w)
	ours, err := resp.Decode(w.Buf)
	if err != nil {
		t.Fatal(err)
	}
	for field := range subcommands {
		got, want := withoutNotes(ours.Elems[field]), withoutNotes(theirs.Elems[field])
		if got != want && field != tips {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
	for _, subcommand := range theirs.Elems[subcommands].Elems {
		compareInfo(t, subcommand)
	}
}

// withoutNotes renders a field, leaving out the prose in key specifications.
func withoutNotes(field resp.Value) string {
	for i, keySpec := range field.Elems {
		if keySpec.Kind == resp.KindMap && string(keySpec.Elems[0].Str) == "notes" {
			field.Elems[i].Elems = keySpec.Elems[2:]
		}
	}
	return testkit.Render(field)
}

func TestTableAgreesWithRedis(t *testing.T) {
	commands := testkit.Dial3(t, testkit.StartRedis(t).Addr()).Value("COMMAND").Elems
	if len(commands) == 0 {
		t.Fatal("Redis lists no commands")
	}
	for _, info := range commands {
		compareInfo(t, info)
	}
}

func TestKeysAndTheirUseAgreeWithRedis(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	lines := []string{
		"SET a b", "SET a b GET", "BITFIELD a GET u8 0", "BITFIELD a SET u8 0 1", "SORT a BY w_* STORE b", "SORT_RO a GET #",
		"GEORADIUS a 0 0 1 km STOREDIST b", "XREAD COUNT 1 STREAMS a b 0 0", "XREADGROUP GROUP g c STREAMS a >",
		"MIGRATE h 1 a 0 1", "MSET a 1 b 2", "BLPOP a b 0", "BITOP AND a b c", "ZUNIONSTORE a 2 b c WEIGHTS 1 2",
	}
	for spec := range All() {
		if spec.HasKeys() && spec.locate == byPosition {
			lines = append(lines, spec.Title()+strings.Repeat(" 1", max(spec.Arity, 2-spec.Arity)-len(arguments(spec.Title()))))
		}
	}
	for _, line := range lines {
		args := arguments(line)
		keys := Lookup(args).Keys(args, nil)
		var w resp.Writer
		w.Array(len(keys))
		for _, key := range keys {
			w.Array(2)
			w.Bulk(args[key.Index])
			key.WriteFlags(&w)
		}
		redis.Expect("COMMAND GETKEYSANDFLAGS "+line, testkit.RenderFrame(w.Buf))
	}
}

func TestErrorsAgreeWithRedis(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	long := strings.Repeat("x", 200)
	for _, line := range []string{"nope", "nope a b", long + " a " + long + " b", "cLient nope a", "a\x00b c\x00d", "GET", "client", "config get"} {
		args := arguments(line)
		want := UnknownError(args)
		if spec := Lookup(args); spec != nil {
			want = spec.ArityError()
		}
		if got := redis.Do(strings.Fields(line)...); got != "-"+want {
			t.Errorf("Redis: %s\nours: %s", got, want)
		}
	}
}
