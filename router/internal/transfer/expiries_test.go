package transfer_test

import (
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/router/internal/transfer"
)

// without returns a release that has some commands renamed away or, if denied, forbidden.
func (r release) without(denied bool, commands ...string) release {
	var flags []string
	start := r.start
	r.start = func(t testing.TB, more ...string) string {
		addr := start(t, append(more, flags...)...)
		for i := 0; denied && i < len(commands); i++ {
			testkit.Dial(t, addr).Expect("ACL SETUSER default -"+commands[i], "OK")
		}
		return addr
	}
	for i := 0; !denied && i < len(commands); i++ {
		flags = append(flags, "--rename-command", commands[i], "")
	}
	return r
}

func TestNoFieldLosesItsDeadlineWhereCommandsAreDisabled(t *testing.T) {
	all := []string{"HPEXPIRETIME", "HPTTL", "HPEXPIREAT"}
	cases := []struct {
		name     string
		from, to release
		misfits  []string
	}{
		{"renamed on the source, to an older server", redis8.without(false, all...), redis70, []string{"large", "small"}},
		{"renamed on the source", redis8.without(false, all...), storage, nil},
		{"setting denied on the destination", storage, redis8.without(true, "HPEXPIREAT"), []string{"large"}},
		{"setting renamed on the destination", storage, redis8.without(false, "HPEXPIREAT"), []string{"large", "small"}},
		{"denied on the source", valkey9.without(true, all...), redis8, nil},
		{"denied on the source, to an older server", storage.without(true, all...), redis62, []string{"large", "small"}},
		{"reading renamed on both", valkey9.without(false, all[:2]...), redis8.without(false, all[:2]...), nil},
	}
	for _, c := range cases[:testkit.Size(3, len(cases))] {
		t.Run(c.name, func(t *testing.T) {
			p := between(t, c.from, c.to)
			p.prepare("HSET plain a 1", "HSET small a 1 b 2", "HEXPIREAT small 4000000000 FIELDS 1 a", fillLarge, "HEXPIREAT large 4000000001 FIELDS 1 f7")
			way := p.open(0, at("", nil))
			if content, err := transfer.ReadContent(t.Context(), way.From, "small"); err != nil || len(content) == 0 {
				t.Errorf("the hash cannot be compared: %v", err)
			}
			p.expectMisfits(way, c.misfits...)
			holder := func(key string) *testkit.Client {
				if slices.Contains(c.misfits, key) {
					return p.from
				}
				return p.to
			}
			holder("small").Expect("HEXPIRETIME small FIELDS 2 a b", "[4000000000 -1]")
			holder("large").Expect("HEXPIRETIME large FIELDS 2 f7 f8", "[4000000001 -1]")
			holder("large").Expect("HLEN large", "2500")
		})
	}
}

func TestAFarDeadlineIsNotCutShortWhereTheSourceHasRenamedCommands(t *testing.T) {
	p := between(t, valkey9.without(false, "HPEXPIREAT"), redis8)
	p.prepare("HSET far a 1", "HEXPIREAT far 9000000000000 FIELDS 1 a")
	p.expectMisfits(p.open(0, at("", nil)), "far")
}
