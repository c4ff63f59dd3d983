package sentinel

import "testing"

func TestALaggingSentinelCannotUndoAFailover(t *testing.T) {
	before, after := Group{Name: "a", Primary: "old:1", epoch: 1}, Group{Name: "a", Primary: "new:1", epoch: 2}
	var s Sentinels
	for _, round := range []struct {
		what     string
		heard    []Group
		complete bool
		want     string
	}{
		{"one of two has seen the failover", []Group{before, after}, true, "new:1"},
		{"only the one that has not answers", []Group{before}, false, "new:1"},
		{"all have been set up anew", []Group{before, before}, true, "old:1"},
	} {
		if got := s.merge(round.heard, round.complete); len(got) != 1 || got[0].Primary != round.want {
			t.Errorf("when %s: got %v, want %s", round.what, got, round.want)
		}
	}
}
