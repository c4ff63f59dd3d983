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

// These tests give the rules evidence that only looks good.

func markedWith(serial uint64) []mark.Mark {
	return []mark.Mark{{Fleet: "f", Shard: "a", Serial: serial}}
}

// forget stores what is known, and replaces the proxy.
func (s *scene) forget() {
	s.Store(s.Shard)
	s.witness, s.judge = Witness{}, Judge{}
}

func (s *scene) expectUnfit(words string) {
	s.Helper()
	if s.after(0); s.Whole() == nil || !strings.Contains(s.Whole().Error(), words) {
		s.Fatalf("got %v, want an error with %q", s.Whole(), words)
	}
}

// newLoneScene has a marked primary without replicas.
func newLoneScene(t *testing.T, logged bool) *scene {
	s := newScene(t)
	s.Shard.Replicas, s.Replicas = nil, nil
	s.Primary.AppendOnly, s.Primary.MarksKnown, s.Primary.Marks = logged, true, markedWith(1)
	s.after(0)
	return s
}

func TestAThawedReplicasOwnWordProvesNothing(t *testing.T) {
	s := newScene(t)
	s.forget()
	s.Began = s.Began.Add(25 * time.Second)
	s.Replicas[0].Offset += 50 // what waited in its socket
	s.losePrimary(node.Refused)
	s.unlink()
	s.expect(time.Second, "", "`failover-max-loss` (10s) of writes, and `warmfront shard failover a --force`")
}

func TestAProxyThatStallsInMidProbeDoesNotBackdateThePrimarysEnd(t *testing.T) {
	s := newScene(t)
	s.unlink()
	s.Primary = node.Report{Reach: node.Silent, Err: errors.New("gone")}
	s.witness.Observe(&s.Round, s.Began.Add(25*time.Second))
	s.expect(25*time.Second, "", "down")
	s.expect(5*time.Second, "", "no replica is fit")
}

func TestAProxyOutOfTouchParksOnlyWhatFollowsAnUnfitPrimary(t *testing.T) {
	for name, test := range map[string]struct {
		alter func(r2 *node.Report)
		want  []string
	}{
		"both follow it":         {func(*node.Report) {}, []string{"r1", "r2"}},
		"one has been promoted":  {func(r2 *node.Report) { r2.IsReplica, r2.Follows = false, "" }, []string{"r1"}},
		"one follows another":    {func(r2 *node.Report) { r2.Follows = "elsewhere" }, []string{"r1"}},
		"one bears a newer mark": {func(r2 *node.Report) { r2.Marks = markedWith(9) }, []string{"r1"}},
	} {
		s := newScene(t)
		s.unlink()
		if got := s.Imperilled(); got != nil {
			t.Fatalf("%v are parked under a primary that is well", got)
		}
		s.Shard.Switched, s.Primary = true, node.Report{Reach: node.Answered, RunID: "second", History: "fresh"}
		test.alter(&s.Replicas[1])
		if s.after(0); !slices.Equal(s.Imperilled(), test.want) {
			t.Errorf("%s: parks %v, want %v", name, s.Imperilled(), test.want)
		}
	}
}

func TestShardSetObjectsIfAListedNodeMayHaveMore(t *testing.T) {
	for name, test := range map[string]struct {
		old   node.Reach
		away  time.Duration // for which the replicas were not seen
		nodes []string
		risky bool
	}{
		"an empty server for a dead one":     {node.Refused, 0, []string{"empty"}, false},
		"an empty server for a silent one":   {node.Silent, 0, []string{"empty"}, true},
		"an empty server over the dead one":  {node.Refused, 0, []string{"empty", "p"}, true},
		"a fit replica over the dead one":    {node.Refused, 0, []string{"r1", "p"}, false},
		"a stale replica over the dead one":  {node.Refused, 12 * time.Second, []string{"r1", "p"}, true},
		"an empty server over a stale copy ": {node.Refused, 12 * time.Second, []string{"empty", "r1"}, true},
	} {
		s := newScene(t)
		s.unlink()
		s.Primary.Offset++
		s.Replicas[0].AppendOnly = true
		s.after(test.away)
		if !slices.Contains(test.nodes, "r1") {
			s.Replicas = []node.Report{{Reach: node.Refused}, {Reach: node.Refused}}
		}
		s.losePrimary(test.old)
		to := s.Round
		to.Shard, to.Replicas = &topology.Shard{Name: "a", Primary: test.nodes[0], Replicas: test.nodes[1:]}, nil
		if to.Primary = *s.Report(test.nodes[0]); test.nodes[0] == "empty" {
			to.Primary = node.Report{Reach: node.Answered, RunID: "new", History: "new"}
		}
		for _, addr := range test.nodes[1:] {
			to.Replicas = append(to.Replicas, *s.Report(addr))
		}
		if risk, _ := s.Readdress(&to, to.Shard); (risk != "") != test.risky {
			t.Errorf("%s: the risk is %q", name, risk)
		}
	}
}

func TestAPrimaryThatHasCopiedAPredecessorThatNeverStoppedStaysUnserved(t *testing.T) {
	s := newScene(t)
	s.Shard.Switched = true
	s.Primary.AppendOnly, s.Primary.MarksKnown, s.Primary.Marks = false, true, markedWith(3)
	s.after(0)
	s.forget()
	s.Shard.Lineage.Past = []string{"first", "stale"}
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "stale", Keys: 1, IsReplica: true, Follows: ParkHost + ":" + ParkPort,
		MarksKnown: true, Marks: markedWith(1)}
	s.Replicas = []node.Report{s.Primary, s.Primary}
	s.Replicas[0].RunID = "first"
	s.expect(0, "", "has copied an earlier primary's older data")
}

func TestTheFirstAdviceKeepsTheReplicasData(t *testing.T) {
	s := newScene(t)
	s.unlink()
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "fresh"}
	s.expectUnfit("has; keep the data of r1 with `warmfront shard failover a --force`; otherwise")
}

func TestAnUnmarkedServerWithKeysNeedsProof(t *testing.T) {
	s := newLoneScene(t, false)
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "fresh", Keys: 1, MarksKnown: true}
	s.expectUnfit("1 keys but without its mark")
	s.Kin = true
	s.expect(0, "", "")
	if s.Known.RunID != "second" {
		t.Fatal("a server whose keys prove it is not served")
	}
}

func TestAFlushedMarkIsNotCalledLostData(t *testing.T) {
	s := newLoneScene(t, true)
	s.Primary.RunID, s.Primary.History, s.Primary.Marks = "second", "fresh", nil
	s.expectUnfit("5 keys but without the mark")
}

func TestALoneShardCanBeServedAsItComesBack(t *testing.T) {
	s := newLoneScene(t, true)
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "fresh", MarksKnown: true}
	s.expectUnfit("`verify-lone-shards no`")
	s.Rules.TrustLone = true
	if s.after(0); s.Whole() != nil {
		t.Fatal(s.Whole())
	}
}

func TestAnOldOffsetDoesNotOutdoAnAbsentReplica(t *testing.T) {
	s := newScene(t)
	s.forget()
	s.Began = s.Began.Add(4 * time.Second)
	s.Primary = node.Report{Reach: node.Answered, RunID: "second", History: "fresh", Earlier: "h", Fork: 100, Keys: 5}
	s.Replicas = []node.Report{{Reach: node.Refused}, {Reach: node.Refused}}
	s.expectUnfit("r1 has, which does not answer; start the replicas")
}

func TestAPromotionCanBeCalledOffOnlyForAPrimaryThatIsStillFollowed(t *testing.T) {
	s := newScene(t)
	s.Promote(s.Shard, "r1")
	s.Primary, s.Replicas[0] = s.Replicas[0], s.Primary
	if s.after(0); s.Predecessor() != "p" {
		t.Fatalf("the predecessor is %q", s.Predecessor())
	}
	if s.Primary.Linked = false; s.Predecessor() != "" {
		t.Fatal("a primary that is not followed may be empty")
	}
}

func TestAReplicaThatIsLeftAloneIsReportedWithTheCommand(t *testing.T) {
	s := newScene(t)
	s.Shard.Primary, s.Shard.Switched = "p:1", true
	s.Replicas[0] = node.Report{Reach: node.Answered, RunID: "unknown", Keys: 9}
	if verdict := s.after(0); !verdict.LeftAlone || !strings.Contains(verdict.Problem, "`REPLICAOF p 1`") {
		t.Fatalf("got %+v", verdict)
	}
}

func TestEvidenceThatIsStoredLateDoesNotUnproveTheNextRun(t *testing.T) {
	s := newLoneScene(t, false)
	restart := func(runID string) {
		s.Primary = node.Report{Reach: node.Answered, RunID: runID, History: runID, MarksKnown: true}
		s.expect(time.Second, "", "")
	}
	restart("second")
	s.Primary.Marks = markedWith(1)
	s.after(0)
	late := s.Round
	restart("third")
	late.Store(s.Shard)
	s.Primary.Keys = 2 // which it has been served
	s.expect(time.Second, "", "")
	if err := s.Whole(); err != nil {
		t.Fatal(err)
	}
}
