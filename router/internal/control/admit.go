package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/format/mark"
	"warmfront/internal/net/link"
	"warmfront/router/internal/node"
	"warmfront/router/internal/repair"
	"warmfront/router/internal/source"
	"warmfront/router/internal/topology"
)

// This file decides whether a proxy may start with a topology.

// adoptedStrays is the share of strays that an adopted fleet may start with. Ejected
// servers leave some, which the old software did not find either. A wrong rule leaves more.
const adoptedStrays = 0.01

const (
	firstWaysOn = "Nothing has been stored. If other software sharded these servers, adopt its rule with --twemproxy or --placement (docs/adoption.md). " +
		"If Warmfront did, give it the right topology: its topology.json in --dir, or its --etcd. Otherwise name every server that has keys, " +
		"and add --misplaced-keys repair to move them to where this topology looks, or --misplaced-keys ignore to serve without them"
	staleWaysOn = "Keep this file until the keys are found. Give the proxy the current topology: that topology.json, or its --etcd. " +
		"If this one is right, or shares the servers with another fleet, --misplaced-keys ignore serves by it. " +
		"If the current one is lost, start in a new --dir with a --shard for every server, and --misplaced-keys repair"
	missingWaysOn = "To bring them in, use the topology that has every server, or start in a new --dir (or --etcd-prefix) " +
		"with a --shard for every server, and --misplaced-keys repair"
)

// inspector is the source.Inspector of one start.
type inspector struct {
	config *config.Store
	self   node.Identity
	// releases is told what the nodes are, so that the first client gets the right version.
	releases *link.Releases

	admitted *topology.Topology
	first    *overview // if admitted came from the settings
	// overruled is the objection that misplaced-keys has set aside.
	overruled error
	// doubt is what is odd about the shards, but may be innocent.
	doubt error
	// gap is the sign in the keys that a shard is left out.
	gap error
	// succeeds has the marks of the lesser topologies that a stored one is to make stale.
	succeeds []topology.Evidence
	// mostShards is the size of the largest fleet that has marked the shards.
	mostShards int
}

func (in *inspector) look(t *topology.Topology, thorough bool) *overview {
	s := takeOverview(in.config, in.self, t, thorough)
	for i, seen := range s.shards {
		for n, report := range seen.reports {
			in.releases.Note(t.Shards[i].Nodes()[n], report.Release)
		}
		for _, m := range seen.reports[0].Marks {
			in.mostShards = max(in.mostShards, m.Shards)
		}
	}
	return s
}

// InUse implements source.Inspector.
func (in *inspector) InUse(t *topology.Topology) bool {
	return slices.ContainsFunc(in.look(t, false).visitors(), func(v node.Visitor) bool { return v.Store != v.Proxy })
}

// Admit implements source.Inspector.
func (in *inspector) Admit(t *topology.Topology, origin source.Origin) error {
	in.admitted = t
	if origin == source.FromSettings {
		return in.admitFirst(t)
	}
	s := in.look(t, false)
	if err := in.staleness(s); err != nil {
		return in.object(fmt.Errorf("the topology is stale: %w", err), staleWaysOn)
	}
	for _, v := range s.visitors() {
		if v.Store == t.ID && v.Epoch > t.Epoch {
			return in.object(fmt.Errorf("the topology is stale: it has epoch %d, and the proxy at %s has %d", t.Epoch, v.Addr, v.Epoch), staleWaysOn)
		}
	}
	evidence := s.evidence()
	if origin == source.FromCopy && !t.Confirmed(evidence) && slices.ContainsFunc(evidence, func(e topology.Evidence) bool { return !e.Vacant }) {
		return in.object(errors.New("the topology is a copy from etcd that may be stale, and neither etcd nor the mark on any shard confirms it"),
			"Start the shards, or etcd with its data. If you know that the copy is current, start once with --misplaced-keys ignore")
	}
	return nil
}

// admitStored checks the topology of an open store, unless it is the one just admitted.
func (in *inspector) admitStored(store source.Source) error {
	t := store.Topology()
	if in.admitted != nil && in.admitted.Fleet == t.Fleet && in.admitted.LayoutDigest() == t.LayoutDigest() {
		return nil
	}
	*in = inspector{config: in.config, self: in.self, releases: in.releases} // another proxy's topology came first
	s := in.look(t, false)
	err := in.staleness(s)
	for end := time.Now().Add(markLead); err != nil && t.ID != "" && time.Now().Before(end); time.Sleep(loadingPoll) {
		if now := store.Topology(); now.Epoch != t.Epoch {
			err = cmp.Or(now.Outdated(s.evidence()), now.Superseded(s.evidence(), ""))
		}
	}
	if err != nil {
		return in.object(fmt.Errorf("the topology is stale: %w", err), staleWaysOn)
	}
	return nil
}

// staleness returns the proof that a stored topology has been left behind, or nil. Where no
// mark confirms the topology, it looks at the keys too.
func (in *inspector) staleness(s *overview) error {
	t, evidence := s.topology, s.evidence()
	if err := cmp.Or(t.Outdated(evidence), t.Superseded(evidence, "")); err != nil || t.Confirmed(evidence) || t.Move != nil && !t.Upgraded {
		return err
	}
	var contradiction error
	if t.Upgraded { // in version 1, etcd went on under another name than the file that had seeded it
		contradiction = t.Contradicted(evidence)
	}
	large := func(seen sighting) bool { return seen.reports[0].Keys >= repair.FewestSlots }
	if t.Move != nil || contradiction == nil && !slices.ContainsFunc(s.shards, large) {
		return contradiction
	}
	s = in.look(t, true)
	if in.gap = s.gap(); contradiction != nil && in.gap == nil && s.maySucceed() {
		in.succeeds, contradiction = s.evidence(), nil
	}
	return contradiction
}

// maySucceed reports whether the servers can be taken from the fleets that have marked them.
func (s *overview) maySucceed() bool {
	unseen := func(seen sighting) bool {
		return !shows(seen.reports[0]) || len(s.shards) > 1 && seen.sampler.Seen == 0 && !seen.sampled
	}
	return !slices.ContainsFunc(s.shards, unseen) && len(s.visitors()) == 0 && s.misplacement(false) == nil && s.topology.MaySucceed(s.evidence())
}

// hasAllMarked reports whether the servers of each fleet that has marked any are all here.
func (s *overview) hasAllMarked() bool {
	evidence, servers := s.evidence(), map[string]int{}
	for _, e := range evidence {
		for _, m := range e.Marks {
			servers[m.Fleet]++
		}
	}
	return !slices.ContainsFunc(evidence, func(e topology.Evidence) bool {
		return slices.ContainsFunc(e.Marks, func(m mark.Mark) bool { return servers[m.Fleet] < m.Shards })
	})
}

// gap describes the sign, in the sampled keys, that a shard has been left out.
func (s *overview) gap() error {
	gaps := repair.NewGaps(s.topology)
	for i := 0; gaps != nil && i < len(s.shards); i++ {
		if sampler := &s.shards[i].sampler; sampler.Found == 0 && gaps.Found(i, &sampler.Spread) {
			return fmt.Errorf("the keys of shard %s avoid a large part of its slots, as if those had moved to a shard that this topology lacks",
				s.topology.Shards[i].Name)
		}
	}
	return nil
}

// object stops the start, unless misplaced-keys says otherwise.
func (in *inspector) object(objection error, waysOn string) error {
	if in.config.Current().MisplacedKeys == config.MisplacedRefuse {
		return fmt.Errorf("%w. %s", objection, waysOn)
	}
	in.overruled = objection
	return nil
}

func (in *inspector) admitFirst(t *topology.Topology) error {
	s, choice := in.look(t, true), in.config.Current().MisplacedKeys
	in.first = s
	if err := s.sharedServer(); err != nil && choice != config.MisplacedIgnore {
		return err
	}
	evidence := s.evidence()
	mixed := t.Mixed(evidence)
	contradiction := cmp.Or(mixed, t.Contradicted(evidence))
	rejoined := contradiction == nil && t.Rejoin(evidence)
	succeeds := contradiction != nil && mixed == nil && s.maySucceed()
	if rejoined {
		in.doubt, contradiction = s.unmarked(), t.Superseded(evidence, "")
	} else {
		in.gap = s.gap()
	}
	if succeeds && in.gap == nil {
		bare := func(e topology.Evidence) bool { return len(e.Marks) == 0 }
		if contradiction = nil; !s.hasAllMarked() && slices.ContainsFunc(evidence, bare) {
			in.doubt = errors.New("the servers were taken over from a fleet of which some server is not among them")
		}
	}
	// The fleet that is rejoined lives with its strays, and so may its next proxy.
	if objection := errors.Join(s.misplacement(rejoined), contradiction, in.gap); objection != nil {
		if err := in.object(objection, firstWaysOn); err != nil {
			return err
		}
		t.Tentative = !rejoined // until a repair
	} else if succeeds {
		t.Claim(evidence)
	} else if !rejoined {
		t.Claim(slices.DeleteFunc(evidence, func(e topology.Evidence) bool { return !e.Vacant }))
	}
	return nil
}

// sharedServer finds a server that is named twice, however the address is spelled.
func (s *overview) sharedServer() error {
	places := map[string]string{}
	for i, seen := range s.shards {
		for n, report := range seen.reports {
			place := fmt.Sprintf("%s (shard %s)", s.topology.Shards[i].Nodes()[n], s.topology.Shards[i].Name)
			if other, taken := places[report.RunID]; taken && report.RunID != "" {
				return fmt.Errorf("%s and %s are the same server; a server has one place in a fleet", other, place)
			}
			places[report.RunID] = place
		}
	}
	return nil
}

// misplacement describes the strays in the sample, if there are too many.
func (s *overview) misplacement(proven bool) error {
	var seen, found int64
	var example fleetstatus.Stray
	for _, shard := range s.shards {
		if seen, found = seen+shard.sampler.Seen, found+shard.sampler.Found; len(shard.sampler.Known) > 0 {
			example = shard.sampler.Known[0]
		}
	}
	placement := s.topology.Layout.Placement
	if found == 0 || (proven || placement != config.PlaceSlots) && float64(found) <= adoptedStrays*float64(seen) {
		return nil
	}
	return fmt.Errorf("the shards have misplaced keys: placement %s would not find %d of the %d sampled, such as %.128q in database %d, "+
		"which is on %s and would be looked for on %s", placement, found, seen, example.Key, example.DB, example.On, example.BelongsOn)
}

// unmarked names the shards that lack the mark which the others bear.
func (s *overview) unmarked() error {
	var names []string
	for i, seen := range s.shards {
		report := seen.reports[0]
		if _, marked := mark.Find(report.Marks, s.topology.Fleet); shows(report) && report.MarksKnown && !marked && len(seen.visitors) == 0 {
			names = append(names, s.topology.Shards[i].Name)
		}
	}
	if len(names) == 0 {
		return nil
	}
	return fmt.Errorf("the other shards are marked as one fleet's, but the server given for %s was not: it has lost its data, or is the wrong server", strings.Join(names, ", "))
}
