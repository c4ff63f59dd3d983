package failover

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// scene is a shard with a primary p and replicas r1 and r2, all well, on a made-up clock.
type scene struct {
	*testing.T
	Round
	judge   Judge
	witness Witness
}

func newScene(t *testing.T) *scene {
	replica := node.Report{Reach: node.Answered, RunID: "replica", IsReplica: true, Follows: "p", Linked: true, History: "h", Offset: 100, Priority: 100, Keys: 5}
	s := &scene{T: t, Round: Round{
		Shard:    &topology.Shard{Name: "a", Primary: "p", Replicas: []string{"r1", "r2"}, RunID: "run"},
		Began:    time.Unix(1000, 0),
		Primary:  node.Report{Reach: node.Answered, RunID: "run", History: "h", Offset: 100, Keys: 5, AppendOnly: true},
		Replicas: []node.Report{replica, replica},
		Rules:    Rules{Fleet: "f", MaxLoss: 10 * time.Second},
	}}
	if verdict := s.after(0); verdict.Promote != "" || verdict.Problem != "" || verdict.Repoint != nil {
		t.Fatalf("a healthy shard got %+v", verdict)
	}
	return s
}

func (s *scene) after(wait time.Duration) Verdict {
	s.Began = s.Began.Add(wait)
	s.witness.Follow(s.Shard)
	s.witness.Observe(&s.Round, s.Began)
	return s.judge.Decide(&s.Round, s.Began, Limits{Refused: time.Second, Silent: 5 * time.Second})
}

func (s *scene) expect(wait time.Duration, promote, problem string) {
	s.Helper()
	if verdict := s.after(wait); verdict.Promote != promote || !strings.Contains(verdict.Problem, problem) {
		s.Fatalf("got %+v, want to promote %q with the problem %q", verdict, promote, problem)
	}
}

func (s *scene) losePrimary(how node.Reach) {
	s.Primary = node.Report{Reach: how, Err: errors.New("gone")}
	s.expect(0, "", "down")
}

func (s *scene) unlink() {
	for i := range s.Replicas {
		s.Replicas[i].Linked = false
	}
}

func TestAPrimaryIsReplacedOnlyOnceItsLimitHasPassed(t *testing.T) {
	for how, limit := range map[node.Reach]time.Duration{node.Refused: time.Second, node.Silent: 5 * time.Second} {
		s := newScene(t)
		well := s.Primary
		s.unlink()
		s.losePrimary(how)
		s.expect(limit-time.Millisecond, "", "down")
		s.Primary = well
		s.expect(0, "", "")
		s.losePrimary(how)
		s.expect(limit-time.Millisecond, "", "down")
		s.expect(time.Millisecond, "r1", "")
	}
}

func TestADivergedNodeIsNeverPromoted(t *testing.T) {
	for _, role := range []string{"slave", "master"} {
		s := newScene(t)
		s.Rules.MaxLoss = 0
		s.unlink()
		s.losePrimary(node.Refused)
		diverged := node.ParseReport("role:" + role + "\r\nreplica_diverged:why\r\nslave_priority:100\r\nmaster_replid:h\r\nmaster_repl_offset:200\r\n")
		s.Replicas[0] = diverged
		s.expect(time.Second, "r2", "")
		s.Replicas[1] = diverged
		s.expect(0, "", "no replica is fit")
		if choice, err := s.Successor("r1"); err == nil {
			t.Errorf("an operator's switch chose %+v", choice)
		}
	}
}

func TestAPrimaryThatAnswersWithErrorsIsNotLost(t *testing.T) {
	s := newScene(t)
	s.unlink()
	s.Primary = node.Report{Reach: node.Objected, Err: errors.New("BUSY")}
	s.expect(0, "", "BUSY")
	s.expect(time.Hour, "", "BUSY")
}

func TestQuietLinksAreTestedAndGivenTimeToComeBack(t *testing.T) {
	s := newScene(t)
	s.losePrimary(node.Silent)
	s.Replicas[0].Quiet = 4 * time.Second
	if verdict := s.after(4 * time.Second); !slices.Equal(verdict.Test, []string{"r1"}) {
		t.Fatalf("got %+v, want a test of the quiet link alone", verdict)
	}
	s.unlink()
	s.expect(time.Second, "", "down")
	s.Replicas[0].Linked, s.Replicas[0].Quiet = true, 0
	s.expect(time.Second, "", "r1 still reaches it")
	s.unlink()
	s.expect(0, "r1", "")
}

func TestTheBestReplicaIsChosenByPriorityThenOffset(t *testing.T) {
	for name, test := range map[string]struct {
		alter func(r1, r2 *node.Report)
		want  string
	}{
		"further on":                 {func(_, r2 *node.Report) { r2.Offset++ }, "r2"},
		"preferred":                  {func(r1, r2 *node.Report) { r1.Offset, r2.Priority = 200, 10 }, "r2"},
		"barred":                     {func(r1, _ *node.Report) { r1.Priority = 0 }, "r2"},
		"never synced":               {func(r1, _ *node.Report) { r1.Priority, r1.RunID, r1.History, r1.Keys = 1, "new", "new", 0 }, "r2"},
		"restarted from an old file": {func(r1, _ *node.Report) { r1.Priority, r1.RunID, r1.Offset = 1, "new", 99 }, "r2"},
		"disk full":                  {func(r1, _ *node.Report) { r1.Priority, r1.DiskFault = 1, true }, "r2"},
		"another history":            {func(r1, _ *node.Report) { r1.History, r1.Offset = "older", 900 }, "r2"},
		"loading":                    {func(r1, _ *node.Report) { r1.Loading = true }, "r2"},
		"a stale primary":            {func(r1, _ *node.Report) { r1.IsReplica, r1.History = false, "older" }, "r2"},
		"promoted by hand": {func(_, r2 *node.Report) {
			r2.IsReplica, r2.Priority, r2.History, r2.Earlier, r2.Fork = false, 0, "newer", "h", 100
		}, "r2"},
		"none fit": {func(r1, r2 *node.Report) { r1.Priority, *r2 = 0, node.Report{Reach: node.Refused} }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.unlink()
			s.losePrimary(node.Refused)
			test.alter(&s.Replicas[0], &s.Replicas[1])
			s.expect(time.Second, test.want, "")
		})
	}
}

func TestARestartedPrimaryIsServedOnlyIfItLacksNothing(t *testing.T) {
	away := []node.Report{{Reach: node.Refused}, {Reach: node.Refused}}
	for name, test := range map[string]struct {
		alter   func(s *scene)
		whole   bool
		promote string
	}{
		"empty":               {func(*scene) {}, false, "r1"},
		"from an old file":    {func(s *scene) { s.Primary.Keys, s.Primary.Earlier, s.Primary.Fork = 3, "h", 60 }, false, "r1"},
		"with an empty log":   {func(s *scene) { s.Primary.AppendOnly = true }, false, "r1"},
		"loading":             {func(s *scene) { s.Primary.Loading = true }, false, ""},
		"empty and alone":     {func(s *scene) { s.Replicas = away }, false, ""},
		"from a current file": {func(s *scene) { s.Primary.Keys, s.Primary.Earlier, s.Primary.Fork = 5, "h", 100 }, true, ""},
		"from its log":        {func(s *scene) { s.Primary.Keys, s.Primary.AppendOnly = 5, true }, true, ""},
		"as empty as ever":    {func(s *scene) { s.Replicas[0].Keys, s.Replicas[1].Keys = 0, 0 }, true, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.unlink()
			s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "fresh"}
			test.alter(s)
			if verdict := s.after(0); (s.Whole() == nil) != test.whole || (s.Known.RunID == "second") != test.whole || verdict.Promote != test.promote {
				t.Errorf("got %+v and %v", verdict, s.Whole())
			}
		})
	}
}

func TestOnlyAMemberOrABlankNodeIsOverwritten(t *testing.T) {
	marked := func(fleet, shard string, serial uint64) []mark.Mark {
		return []mark.Mark{{Fleet: fleet, Shard: shard, Serial: serial}}
	}
	for name, test := range map[string]struct {
		report    node.Report
		repointed bool
	}{
		"empty":                    {node.Report{}, true},
		"with unknown keys":        {node.Report{Keys: 9}, false},
		"with our history":         {node.Report{Keys: 9, Earlier: "h"}, true},
		"with our mark":            {node.Report{Keys: 9, Marks: marked("f", "a", 3)}, true},
		"with a newer mark":        {node.Report{Keys: 9, Marks: marked("f", "a", 4)}, false},
		"another shard's":          {node.Report{Marks: marked("f", "b", 1)}, false},
		"another fleet's":          {node.Report{Marks: marked("g", "a", 1)}, false},
		"taken over from ours":     {node.Report{Keys: 9, Marks: append(marked("f", "a", 1), marked("g", "a", 1)...)}, false},
		"a removed shard's, empty": {node.Report{Marks: marked("f", "gone", 1)}, true},
	} {
		s := newScene(t)
		s.Rules.Shards, s.Shard.Switched = []string{"a", "b"}, true
		s.Primary.MarksKnown, s.Primary.Marks = true, marked("f", "a", 3)
		s.Replicas[0] = test.report
		s.Replicas[0].Reach, s.Replicas[0].RunID = node.Answered, "x"
		if verdict := s.after(0); slices.Equal(verdict.Repoint, []string{"r1"}) != test.repointed || (verdict.Problem == "") != test.repointed {
			t.Errorf("%s: %+v", name, verdict)
		}
	}
}

func TestAQuietShardHasNothingToStore(t *testing.T) {
	s := newScene(t)
	s.Store(s.Shard)
	for range 100 {
		s.Replicas[0].Offset, s.Replicas[1].Offset = s.Primary.Offset, s.Primary.Offset // always one round behind
		s.Primary.Offset += 1000
		if s.after(time.Second); s.Unstored() {
			t.Fatalf("%+v is to be stored over %+v", s.Known, s.Shard.Lineage)
		}
	}
}

func TestASwitchMadeByOthersIsFollowedButARestartInAnOldRoleIsNot(t *testing.T) {
	s := newScene(t)
	s.Primary.IsReplica, s.Primary.Linked, s.Replicas[1].IsReplica = true, true, false
	s.expect(0, "r2", "")

	s = newScene(t)
	s.unlink()
	s.Shard.Switched = true
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", IsReplica: true, Follows: "r1", AppendOnly: true, Keys: 5}
	s.expect(0, "p", "")
}

func TestAShardStoredWithoutLineageIsNotJudgedByItsReplicasOwnWord(t *testing.T) {
	for _, unlinked := range []time.Duration{2 * time.Second, time.Minute, -time.Second} {
		s := newScene(t)
		s.witness = Witness{} // the stored shard has only a run, as in version 1
		s.unlink()
		s.Replicas[0].Unlinked, s.Replicas[1].Unlinked = unlinked, unlinked
		s.losePrimary(node.Refused)
		s.expect(time.Second, "", "no replica is fit")
	}
}

func TestAReplicaThatFellBehindIsFitOnlyWithinTheAllowedLoss(t *testing.T) {
	for behind, want := range map[time.Duration]string{9 * time.Second: "r1", 11 * time.Second: ""} {
		s := newScene(t)
		s.Primary.Offset++ // the replicas stay linked, and get nothing
		s.after(time.Second)
		s.after(behind - time.Second)
		s.unlink()
		s.losePrimary(node.Refused)
		s.Store(s.Shard)
		s.witness, s.judge = Witness{}, Judge{}
		s.expect(time.Hour, "", "down")
		s.expect(time.Second, want, "")
	}
}

func TestAPrimaryThatHasCopiedItsPredecessorStaysUnserved(t *testing.T) {
	s := newScene(t)
	s.Shard.Switched = true
	s.Primary.AppendOnly, s.Primary.MarksKnown, s.Primary.Marks = false, true, []mark.Mark{{Fleet: "f", Shard: "a", Serial: 3}}
	s.after(0)
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "stale", Keys: 1, IsReplica: true, Follows: ParkHost + ":" + ParkPort,
		MarksKnown: true, Marks: []mark.Mark{{Fleet: "f", Shard: "a", Serial: 1}}}
	s.Replicas = []node.Report{s.Primary, s.Primary}
	s.expect(0, "", "has copied an earlier primary's older data")
}
