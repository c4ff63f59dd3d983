package topology

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

const version1 = "testdata/version1.json"

func fleetOf(t *testing.T, flags string) *config.Fleet {
	t.Helper()
	words, _ := testkit.Words(flags)
	settings, err := config.FromArgs(config.Proxy, words...)
	if err != nil {
		t.Fatal(err)
	}
	return &settings.Fleet
}

func seeded(t *testing.T, flags string) *Topology {
	t.Helper()
	topology, err := Seed(fleetOf(t, flags))
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func placerOf(t *testing.T, topology *Topology) *Placer {
	t.Helper()
	placer, err := topology.Placer()
	if err != nil {
		t.Fatal(err)
	}
	return placer
}

func TestAVersion1TopologyOpensWhole(t *testing.T) {
	stored, err := ReadFile(version1)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := Decode(stored.Encode()); err != nil || !reflect.DeepEqual(again, stored) || stored.Fleet != stored.ID {
		t.Errorf("the sample is stored again as\n%s%v", stored.Encode(), err)
	}
	placer := placerOf(t, stored)
	for _, want := range []struct {
		db       int
		key      string
		from, to int
		moving   bool
	}{
		{0, "foo{hash_tag}", 0, 2, true}, // slot 2515
		{0, "foo", 1, 1, false},          // slot 12182
		{0, "123456789", 1, 2, false},    // slot 12739, whose source is emptied
		{0, "job:{hash_tag}", 1, 1, false},
		{3, "job:1", 0, 0, false},
	} {
		if from, to, moving := placer.Route(want.db, []byte(want.key)); from != want.from || to != want.to || moving != want.moving {
			t.Errorf("%+v goes from %d to %d, moving %t", want, from, to, moving)
		}
	}
}

func TestADamagedTopologyIsRefusedWithTheReason(t *testing.T) {
	for _, damage := range []struct{ old, new, reason string }{
		{`"version": 1`, `"version": 3`, "format version 3"},
		{`"0-8190,16383"`, `"0-8190"`, "slot 16383 belongs to no shard"},
		{`"8191-16382"`, `"8190-16382"`, "belongs to both"},
		{`"8191-16382"`, `"8191-99999"`, "not a range"},
		{`"name": "c"`, `"name": "b"`, "two shards named"},
		{`"shard": "b"`, `"shard": "z"`, `no shard named "z"`},
		{`"weight": 1`, `"weight": 0`, "weight 0"},
		{`"phase": "moving"`, `"phase": "later"`, "not a phase"},
		{`"switch": "draining"`, `"switch": "later"`, "not possible"},
		{`"primary": "/run/b.sock"`, `"primary": ""`, "no address"},
	} {
		_, err := Decode([]byte(strings.Replace(testkit.ReadFile(t, version1), damage.old, damage.new, 1)))
		if err == nil || !strings.Contains(err.Error(), damage.reason) {
			t.Errorf("with %s the error is %v, want %q", damage.new, err, damage.reason)
		}
	}
}

func TestEditingTheNextTopologyLeavesTheSharedOneAlone(t *testing.T) {
	stored, _ := ReadFile(version1)
	before, next := string(stored.Encode()), stored.Next()
	next.Shards[0].Replicas[0] = "10.0.0.9:6379"
	next.Move.Emptied[0], next.Move.To.Members[0].Weight, next.Layout.Pins[0].Shard = "a", 7, "a"
	next.Finish()
	if after := string(stored.Encode()); after != before {
		t.Errorf("the shared topology became\n%s", after)
	}
}

func TestRandomChangesMoveLittleAndOnlyBetweenTheShardsThatFlowsNames(t *testing.T) {
	random, current := testkit.Rand(t), seeded(t, "--shard a=h:1 --shard b=h:2")
	for step := range 30 {
		next, victim := current.Next(), current.Shards[random.IntN(len(current.Shards))].Name
		var err error
		switch choice := random.IntN(3); {
		case choice == 0 && len(current.Shards) > 1:
			err = next.Remove([]string{victim})
		case choice == 1:
			err = next.SetWeight(victim, current.Layout.Member(victim).Weight%4+1)
		default:
			err = next.Add([]config.Shard{{Name: fmt.Sprint("s", step), Primary: fmt.Sprint("h:", 10+step), Weight: 1 + random.IntN(3)}})
		}
		if err != nil {
			t.Fatal(err)
		}
		placer, least := placerOf(t, next), 0
		for _, m := range next.Move.To.Members {
			var had int
			if was := current.Layout.Member(m.Name); was != nil {
				had = was.SlotCount()
			}
			least += max(m.SlotCount()-had, 0)
		}
		if moving := placer.MovingSlots(); moving != least {
			t.Fatalf("step %d moves %d slots, and %d would do", step, moving, least)
		}
		gives, gets := placer.Flows()
		for i := range slot.Count / 16 {
			if from, to, moving := placer.Route(0, fmt.Append(nil, i)); moving && (!gives[from] || !gets[to]) {
				t.Fatalf("step %d: a key goes from %d to %d, but the flows are %v and %v", step, from, to, gives, gets)
			}
		}
		next.Finish()
		current = next
	}
}

func TestOnlyChangesThatVoidACursorCountAGeneration(t *testing.T) {
	current := seeded(t, "--shard a=h:1,h:2 --shard b=h:3")
	for _, step := range []struct {
		name   string
		edit   func(*Topology)
		counts uint64
	}{
		{"vouching", func(n *Topology) { n.Shards[0].RunID = "run" }, 0},
		{"promoting", func(n *Topology) { n.Shards[0].Primary = "h:2" }, 1},
		{"beginning", func(n *Topology) { _ = n.Remove([]string{"b"}) }, 1},
		{"moving", func(n *Topology) { n.Move.Phase = Moving }, 0},
		{"cancelling", func(n *Topology) { _ = n.Cancel() }, 1},
		{"finishing", (*Topology).Finish, 1},
	} {
		next := current.Next()
		step.edit(next)
		if next.CountGeneration(current); next.Generation-current.Generation != step.counts {
			t.Errorf("%s counts %d generations, want %d", step.name, next.Generation-current.Generation, step.counts)
		}
		current = next
	}
}

func TestCancellingDropsOnlyAMoveThatHasMovedNothing(t *testing.T) {
	topology := seeded(t, "--shard a=h:1").Next()
	add := []config.Shard{{Name: "b", Primary: "h:2", Weight: 1}}
	if err := errors.Join(topology.Add(add), topology.Cancel()); err != nil || topology.Move != nil || len(topology.Shards) != 1 {
		t.Fatalf("cancelling before the first key left %+v, %v", topology, err)
	}
	if err := topology.Add(add); err != nil {
		t.Fatal(err)
	}
	topology.Move.Phase = Moving
	for _, members := range []int{1, 2} {
		if err := topology.Cancel(); err != nil || topology.Move == nil || len(topology.Move.To.Members) != members || len(topology.Shards) != 2 {
			t.Fatalf("cancelling left %+v, %v; want a move to %d members", topology, err, members)
		}
	}
}

func TestAPrefixHasOneShardOnlyByAPinOrATag(t *testing.T) {
	locator := placerOf(t, seeded(t, `--shard a=h:1 --shard b=h:2 --pin "job: a" --pin "job:urgent: b" --pin-db "3 b"`)).From
	for prefix, want := range map[string]bool{
		"job:slow": true, "job:urgent:x": true, "{tag}:": true, "job:": false, "job:urg": false, "{tag": false, "{}": false, "": false,
	} {
		if shard, found := locator.Holding(0, []byte(prefix)); found != want || found && shard != locator.Locate(0, []byte(prefix+"more")) {
			t.Errorf("prefix %q: shard %d, %t", prefix, shard, found)
		}
	}
	if shard, found := locator.Holding(3, nil); !found || shard != 1 {
		t.Errorf("the pinned database: shard %d, %t", shard, found)
	}
}

func TestDifferencesAreTheCommandsThatApplyTheSettings(t *testing.T) {
	stored := seeded(t, `--shard a=h:1,h:2 --shard b=h:3 --pin "old b"`)
	for flags, want := range map[string][]string{
		`--shard a=h:2,h:1 --shard b=h:3 --pin "old b"`: nil,
		``: nil,
		`--shard a=h:9,weight=2 --shard c=h:4 --pin "\"it's\" c" --pin-db "2 a"`: {
			"set a=h:9", "weight a 2", "add c=h:4", `pin 'it'\''s' c`, "pin-db 2 a", "unpin old", "remove b",
		},
	} {
		got := stored.Differences(fleetOf(t, flags), false)
		if !slices.EqualFunc(got, want, func(got, want string) bool { return got == "warmfront shard "+want }) {
			t.Errorf("%s differs by %q, want %q", flags, got, want)
		}
	}
}
