package sentinel

import (
	"testing"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

func TestAPrimaryIsTakenOnlyOnEvidence(t *testing.T) {
	primary := func(history, earlier string) node.Report {
		return node.Report{Reach: node.Answered, RunID: history, History: history, Earlier: earlier, Keys: 1}
	}
	well, down, stale, heir := primary("h2", "h1"), node.Report{Reach: node.Refused}, primary("h1", ""), primary("h3", "h2")
	demoted := node.Report{Reach: node.Answered, RunID: "h2", IsReplica: true, Linked: true, History: "h3"}
	othersData := heir
	othersData.Marks = []mark.Mark{{Fleet: "F", Shard: "b"}}
	says := func(epoch uint64) []Group {
		return []Group{{Name: "a", Primary: "other:1", Replicas: []string{"own:1"}, Epoch: epoch}}
	}
	for _, row := range []struct {
		what       string
		own, other node.Report
		heard      []Group
		taken      bool
	}{
		{"a failover", down, heir, says(3), true},
		{"a failover of a primary that is well", well, heir, says(3), true},
		{"a Sentinel that has missed a failover", well, stale, says(1), false},
		{"the same, with the primary down", down, stale, says(1), false},
		{"a Sentinel set up anew after a promotion", down, heir, says(0), true},
		{"a primary that is still a replica", down, demoted, says(3), false},
		{"another shard's primary", down, othersData, says(3), false},
		{"a stranger with a group of the same name", down, stale, []Group{{Name: "a", Primary: "far:1", Epoch: 9, listed: true}}, false},
		{"a demotion that no Sentinel tells of", demoted, heir, nil, true},
	} {
		c := Case{
			Fleet: "F", Shard: &topology.Shard{Name: "a", Primary: "own:1", Replicas: []string{"other:1"}},
			Known: topology.SentinelGroup{Name: "a", Epoch: 2}, Seen: well,
			Probe: func(addr string) node.Report {
				if addr == "own:1" {
					return row.own
				}
				return row.other
			},
		}
		if _, taken, doubt := c.Choose(c.Accounts(row.heard)); taken != row.taken || taken == (doubt != nil) {
			t.Errorf("%s: taken is %v, with the doubt %v", row.what, taken, doubt)
		}
	}
}
