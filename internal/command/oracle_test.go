package command

import (
	"strings"
	"testing"

	"warmfront/internal/command/dialect"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const subcommands = 9 // the field of COMMAND INFO

// oracle is a real server, with the rows of the table that no older oracle has.
type oracle struct {
	*testkit.Client
	level dialect.Level
	rows  map[*Spec]resp.Value
}

// eachOracle runs a test for Redis 7.0, whose commands must all be in the table, then for Redis 8 and Valkey 9.
func eachOracle(t *testing.T, test func(t *testing.T, o oracle)) {
	t.Helper()
	seen := map[*Spec]bool{}
	for _, release := range []testkit.Stock{testkit.Redis70, testkit.Redis8, testkit.Valkey9} {
		addr := release.Start(t).Addr()
		o := oracle{testkit.Dial(t, addr), dialect.Redis74, map[*Spec]resp.Value{}}
		if release == testkit.Redis70 {
			o.level = dialect.Redis70
		}
		for infos := testkit.Dial3(t, addr).Value("COMMAND").Elems; len(infos) > 0; infos = infos[1:] {
			infos = append(infos, infos[0].Elems[subcommands].Elems...)
			name := string(infos[0].Elems[0].Str)
			if spec := ByName(name); spec == nil && release == testkit.Redis70 {
				t.Errorf("%s is not in the table", name)
			} else if spec != nil && !seen[spec] {
				seen[spec], o.rows[spec] = true, infos[0]
			}
		}
		if len(seen) == 0 {
			t.Fatal("Redis lists no commands")
		}
		test(t, o)
	}
}

func compareInfo(t *testing.T, spec *Spec, level dialect.Level, theirs resp.Value) {
	t.Helper()
	const tips = 7
	w := resp.Writer{RESP3: true}
	spec.At(level).WriteInfo(&w)
	ours, err := resp.Decode(w.Buf)
	if err != nil {
		t.Fatal(err)
	}
	for field := range subcommands {
		got, want := withoutNotes(ours.Elems[field]), withoutNotes(theirs.Elems[field])
		if got != want && field != tips {
			t.Errorf("%s:\n got %s\nwant %s", spec.Name, got, want)
		}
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
	eachOracle(t, func(t *testing.T, o oracle) {
		t.Helper()
		for spec, info := range o.rows {
			compareInfo(t, spec, o.level, info)
		}
	})
}

func TestKeysAndTheirUseAgreeWithRedis(t *testing.T) {
	lines := []string{
		"SET a b", "SET a b GET", "BITFIELD a GET u8 0", "BITFIELD a SET u8 0 1", "SORT a BY w_* STORE b", "SORT_RO a GET #",
		"GEORADIUS a 0 0 1 km STOREDIST b", "XREAD COUNT 1 STREAMS a b 0 0", "XREADGROUP GROUP g c STREAMS a >",
		"MIGRATE h 1 a 0 1", "MSET a 1 b 2", "MSETEX 2 a 1 b 2 NX", "BLPOP a b 0", "BITOP AND a b c", "ZUNIONSTORE a 2 b c WEIGHTS 1 2",
	}
	for spec := range All() {
		if arity := spec.At(dialect.Redis70).Arity; spec.HasKeys() && spec.locate == byPosition {
			lines = append(lines, spec.Title()+strings.Repeat(" 1", max(arity, 2-arity)-len(arguments(spec.Title()))))
		}
	}
	eachOracle(t, func(_ *testing.T, o oracle) {
		for _, line := range lines {
			args := arguments(line)
			if _, has := o.rows[Lookup(args)]; !has {
				continue
			}
			keys := Lookup(args).Keys(args, nil)
			var w resp.Writer
			w.Array(len(keys))
			for _, key := range keys {
				w.Array(2)
				w.Bulk(args[key.Index])
				key.WriteFlags(&w)
			}
			o.Expect("COMMAND GETKEYSANDFLAGS "+line, testkit.RenderFrame(w.Buf))
		}
	})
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

func TestRowsThatChangedAreDescribedAsInRedis8(t *testing.T) {
	redis := testkit.Dial3(t, testkit.Redis8.Start(t).Addr())
	for spec := range All() {
		if later := spec.At(dialect.Redis74); later.Flags != spec.Flags || later.Arity != spec.At(dialect.Redis70).Arity {
			compareInfo(t, spec, dialect.Redis74, redis.Value("COMMAND", "INFO", spec.Name).Elems[0])
		}
	}
}
