package control

import (
	"context"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// checkMarks refuses a connection to a server whose marks prove the topology stale. It reads
// them once for each run; watchMarks notices what changes later.
func (p *Plane) checkMarks(ctx context.Context, addr, runID string) error {
	t := p.Topology()
	i := slices.IndexFunc(t.Shards, func(s topology.Shard) bool { return slices.Contains(s.Nodes(), addr) })
	vetted, _ := p.audit.vetted.Load(addr)
	if i < 0 || p.store == nil || runID == "" || vetted == runID ||
		p.standing().Term == 0 || p.config.Current().MisplacedKeys != config.MisplacedRefuse {
		return nil
	}
	report := p.clients.Probe(ctx, addr, t.Epoch)
	if report.Reach == node.Answered && report.RunID != runID {
		p.clients.Redial(addr) // the probe's connection may be from before the address moved
		report = p.clients.Probe(ctx, addr, t.Epoch)
	}
	switch {
	case report.Reach == node.Objected: // it shows no marks to anyone
		return nil
	case report.Reach != node.Answered:
		return report.Err
	case report.Loading:
		return link.ErrLoading
	}
	own := topology.Evidence{Shard: t.Shards[i].Name, Marks: poolOf(p.config, t).marks(t, report.Marks)}
	evidence := append(slices.DeleteFunc(p.lastEvidence(), func(e topology.Evidence) bool { return e.Shard == own.Shard }), own)
	for end := time.Now().Add(markLead); ; wait(ctx, nil, loadingPoll) {
		t = p.Topology()
		proof := t.Outdated(evidence)
		if proof == nil {
			proof = t.Superseded(evidence, own.Shard)
		}
		if proof == nil {
			p.audit.vetted.Store(addr, report.RunID)
			return nil
		}
		if t.ID == "" || time.Now().After(end) || ctx.Err() != nil {
			return staleError(proof)
		}
	}
}

func staleError(proof error) error {
	return fmt.Errorf("this proxy's topology is stale: %w; see `warmfront shard list`", proof)
}
