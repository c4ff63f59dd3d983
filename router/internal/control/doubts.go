package control

import (
	"context"
	"slices"
	"strings"
	"sync"

	"warmfront/router/internal/topology"
)

// This file keeps the warnings that are stored with the topology. They tell of keys that
// may be on no shard of the fleet, so only the operator can end them.

// doubts is those that have been raised and are yet to be stored.
type doubts struct {
	mu      sync.Mutex
	pending []topology.Doubt
}

func (d *doubts) unstored() []topology.Doubt {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.pending)
}

func (d *doubts) forget(done []topology.Doubt) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.pending = slices.DeleteFunc(d.pending, func(doubt topology.Doubt) bool { return slices.Contains(done, doubt) })
}

func withDoubts(known []topology.Doubt, more ...topology.Doubt) []topology.Doubt {
	known = slices.Clone(known)
	for _, doubt := range more {
		if !slices.Contains(known, doubt) {
			known = append(known, doubt)
		}
	}
	return known
}

// doubt raises a lasting warning, which keepDoubts stores.
func (p *Plane) doubt(kind, text string) {
	d := &p.audit.doubts
	d.mu.Lock()
	d.pending = withDoubts(d.pending, topology.Doubt{Kind: kind, Text: text})
	d.mu.Unlock()
	p.showDoubts()
}

func (p *Plane) storeDoubts(ctx context.Context) error {
	pending := p.audit.doubts.unstored()
	if len(pending) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	err := p.update(ctx, func(next *topology.Topology) error {
		known := len(next.Doubts)
		if next.Doubts = withDoubts(next.Doubts, pending...); len(next.Doubts) == known {
			return errUnchanged
		}
		return nil
	})
	if err == nil {
		p.audit.doubts.forget(pending)
	}
	return err
}

func (p *Plane) showDoubts() {
	pending := p.audit.doubts.unstored() // first, so that none is missed on its way to the store
	all := withDoubts(p.Topology().Doubts, pending...)
	for _, kind := range []string{mismatchWarning, missingWarning} {
		var texts []string
		for _, doubt := range all {
			if doubt.Kind == kind {
				texts = append(texts, doubt.Text)
			}
		}
		if len(texts) > 0 {
			texts = append(texts, "This warning stands until `warmfront shard acknowledge`")
		}
		p.warn(kind, strings.Join(texts, ". "))
	}
}

func (p *Plane) keepDoubts(ctx context.Context) {
	for ; ctx.Err() == nil; wait(ctx, nil, auditInterval) {
		_ = p.storeDoubts(ctx) // they are shown meanwhile, and the next turn tries again
		p.showDoubts()
	}
}

func (c *change) acknowledge(ctx context.Context, next *topology.Topology) error {
	pending := c.audit.doubts.unstored()
	all := withDoubts(next.Doubts, pending...)
	for _, doubt := range all {
		c.note("acknowledged: " + doubt.Text)
	}
	if len(all) == 0 {
		c.note("there is no warning to acknowledge; any other ends with its cause")
	}
	if next.Doubts = nil; !c.dryRun {
		c.audit.doubts.forget(pending)
	}
	return ctx.Err()
}
