// Package scenario defines what the benchmark measures, and each figure's target.
//
// A scenario starts its own servers, runs on the caller's goroutine, and leaves
// nothing running. Unless it says otherwise it uses 32 connections, 16-byte keys
// and 100-byte values, and proxies stand before three stock Redis shards.
package scenario

import (
	"context"
	"fmt"
	"path"
	"slices"
	"time"

	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

// Options set the size of a run.
type Options struct {
	Rounds     int
	Period     time.Duration // of one round
	Scale      float64       // multiplies key counts and memory sizes
	ProfileDir string        // where CPU profiles go; empty takes none
}

// Scenario is one named measurement.
type Scenario struct {
	Name, Summary string
	run           func(*trial)
}

// All returns every scenario, in the order of a full run.
func All() []Scenario {
	return slices.Concat(proxyScenarios(), hotScenarios(), storageScenarios(), memoryScenarios(), snapshotScenarios(), fleetScenarios(), limitScenarios())
}

// Select returns the scenarios whose names match any of the shell patterns.
func Select(patterns []string) ([]Scenario, error) {
	all, chosen := All(), map[string]bool{}
	for _, pattern := range patterns {
		found := false
		for _, s := range all {
			if matched, _ := path.Match(pattern, s.Name); matched { // a malformed pattern matches nothing
				chosen[s.Name], found = true, true
			}
		}
		if !found {
			return nil, fmt.Errorf("no scenario matches %q; --list names them", pattern)
		}
	}
	return slices.DeleteFunc(all, func(s Scenario) bool { return !chosen[s.Name] }), nil
}

// Run measures the scenario and adds its figures to into. If it fails, it adds
// the failure and none of its figures.
func (s Scenario) Run(ctx context.Context, r *rig.Rig, options Options, into *report.Report) error {
	defer r.StopAll()
	t := &trial{Options: options, ctx: ctx, name: s.Name, rig: r}
	s.run(t)
	if t.failed() {
		into.Failures = append(into.Failures, report.Failure{Scenario: s.Name, Error: t.err.Error()})
		return t.err
	}
	into.Rows, into.Loads = append(into.Rows, t.rows...), append(into.Loads, t.loads...)
	return nil
}
