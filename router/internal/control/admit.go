package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/fleetstatus"
	"warmfront/internal/mark"
	"warmfront/router/internal/node"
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
	staleWaysOn = "Give the proxy the current topology: that topology.json, or its --etcd. If that is lost, remove this one, " +
		"name every server with --shard, and add --misplaced-keys repair. --misplaced-keys ignore serves by this one all the same"
)

// inspector is the source.Inspector of one start.
type inspector struct {
	config *config.Store
	self   node.Identity

	admitted *topology.Topology
	first    *overview // if admitted came from the settings
	// overruled is the objection that misplaced-keys has set aside.
	overruled error
	// doubt is what is odd about the shards, but may be innocent.
	doubt error
	// mostShards is the size of the largest fleet that has marked the shards.
	mostShards int
}

func (in *inspector) look(t *topology.Topology, thorough bool) *overview {
	s := takeOverview(in.config, in.self, t, thorough)
	for _, seen := range s.shards {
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
	if err := s.staleness(); err != nil {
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
	*in = inspector{config: in.config, self: in.self} // another proxy's topology came first
	s := in.look(t, false)
	err := s.staleness()
	for end := time.Now().Add(markLead); err != nil && t.ID != "" && time.Now().Before(end); time.Sleep(loadingPoll) {
		err = store.Topology().Outdated(s.evidence())
	}
	if err != nil {
		return in.object(fmt.Errorf("the topology is stale: %w", err), staleWaysOn)
	}
	return nil
}

// staleness returns the proof that a stored topology has been left behind, or nil.
func (s *overview) staleness() error {
	t, evidence := s.topology, s.evidence()
	if t.Upgraded && !t.Confirmed(evidence) {
		// In version 1, etcd went on under another name than the file that had seeded it.
		return cmp.Or(t.Outdated(evidence), t.Contradicted(evidence))
	}
	return t.Outdated(evidence)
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
	contradiction := t.Contradicted(evidence)
	rejoined := contradiction == nil && t.Rejoin(evidence)
	if rejoined {
		in.doubt = s.unmarked()
	}
	// The fleet that is rejoined lives with its strays, and so may its next proxy.
	if objection := errors.Join(s.misplacement(rejoined), contradiction); objection != nil {
		if err := in.object(objection, firstWaysOn); err != nil {
			return err
		}
		t.Tentative = !rejoined // until a repair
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
