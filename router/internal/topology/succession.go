package topology

import (
	"fmt"
	"maps"
	"slices"

	"warmfront/internal/format/mark"
)

// This file tells from the marks whether a server holds an earlier copy of its shard.

func (t *Topology) peers(except string) replaced {
	serials := replaced{}
	for _, s := range t.Shards {
		if s.Name != except && s.Lineage.Borne > 1 {
			serials[digest(s.Name)] = s.Lineage.Borne
		}
	}
	return serials
}

// MergePeers returns the higher serials of two marks' Peers.
func MergePeers(a, b string) string { return parseReplaced(a + " " + b).String() }

// Superseded returns proof that a shard has gone on, unknown to t, on another server than
// the one that t names, or nil. It judges one shard, or all if only is empty.
func (t *Topology) Superseded(evidence []Evidence, only string) error {
	latest := replaced{}
	for _, e := range evidence {
		if m, found := mark.Find(e.Marks, t.Fleet); found && m.LayoutEpoch >= t.LayoutEpoch {
			for name, serial := range parseReplaced(m.Peers) {
				latest[name] = max(latest[name], serial)
			}
		}
	}
	for _, e := range evidence {
		m, found := mark.Find(e.Marks, t.Fleet)
		shard, err := t.Shard(e.Shard)
		if found && err == nil && (only == "" || only == e.Shard) && latest[digest(e.Shard)] > max(m.Serial, shard.Lineage.Serial) {
			return fmt.Errorf("the other shards' marks show that shard %s has gone on without %s, which has an earlier copy, "+
				"as after `shard set` or a failover", e.Shard, shard.Primary)
		}
	}
	return nil
}

// noteFilled keeps Filled, given the topology that t follows.
func (t *Topology) noteFilled(previous *Topology) {
	if previous.Move == nil || t.Move != nil {
		return
	}
	placer, err := previous.Placer()
	if err != nil {
		return
	}
	filled := map[string]uint64{}
	maps.Copy(filled, t.Filled)
	_, gets := placer.Flows()
	for i, s := range previous.Shards {
		if gets[i] {
			filled[s.Name] = previous.LayoutEpoch
		}
	}
	maps.DeleteFunc(filled, func(name string, _ uint64) bool { return t.Layout.Member(name) == nil })
	t.Filled = filled
}

// PredatesMove reports whether a shard's data is from before the last move that gave it keys.
// A move ends by securing data that bears the move's own mark, so that mark is recent enough.
func (t *Topology) PredatesMove(shard string, marks []mark.Mark) bool {
	return slices.ContainsFunc(marks, func(m mark.Mark) bool { return m.Fleet == t.Fleet && m.LayoutEpoch < t.Filled[shard] })
}
