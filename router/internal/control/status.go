package control

import (
	"cmp"
	"context"
	"errors"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Status describes the fleet as last probed, which is at most about a second ago.
// It does no I/O.
func (p *Plane) Status() fleetstatus.Status { return p.status(p.Topology(), nil) }

// freshStatus is Status with the figures of the nodes that answer at once.
func (p *Plane) freshStatus(ctx context.Context) fleetstatus.Status {
	const patience = 500 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	t, fresh := p.Topology(), map[string]node.Report{}
	for _, round := range p.probeFleet(ctx, t) {
		for addr, report := range reportsOf(round) {
			if report.Reach != node.Silent {
				fresh[addr] = report
			}
		}
	}
	return p.status(t, fresh)
}

func (p *Plane) status(t *topology.Topology, fresh map[string]node.Report) fleetstatus.Status {
	standing, layout := p.standing(), t.Goal()
	status := fleetstatus.Status{
		Epoch: t.Epoch, Source: p.source.String(), Placement: string(layout.Placement),
		Controller: standing.Leading, Proxies: len(standing.Proxies), Cancelled: t.Cancelled, Move: p.moveStatus(t),
	}
	for _, pin := range layout.Pins {
		status.Pins = append(status.Pins, fleetstatus.Pin{Prefix: string(pin.Prefix), Shard: pin.Shard})
	}
	for _, pin := range layout.DBPins {
		status.DBPins = append(status.DBPins, fleetstatus.DBPin(pin))
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	status.Warnings = p.standingWarnings()
	for i := range t.Shards {
		shard := shardStatus(&t.Shards[i], layout, p.health[t.Shards[i].Name], fresh)
		if unfit := p.proofOf(shard.Name).unfit; unfit != nil && shard.State == fleetstatus.Up {
			shard.State, shard.Problem = fleetstatus.Down, cmp.Or(shard.Problem, unfit.Error())
		}
		status.Shards = append(status.Shards, shard)
	}
	return status
}

func shardStatus(shard *topology.Shard, layout *topology.Layout, last health, fresh map[string]node.Report) fleetstatus.Shard {
	reportOf := func(addr string) node.Report {
		if report, found := fresh[addr]; found {
			return report
		}
		return last.reports[addr]
	}
	primary := reportOf(shard.Primary)
	s := fleetstatus.Shard{Name: shard.Name, Primary: nodeStatus(shard.Primary, primary), Problem: last.problem}
	if s.State = s.Primary.State; shard.Switch != "" {
		s.State = fleetstatus.Switching
	}
	if s.Problem == "" && primary.Err != nil {
		s.Problem = primary.Err.Error()
	}
	if member := layout.Member(shard.Name); member != nil {
		s.Weight, s.Slots, s.SlotRanges = member.Weight, member.SlotCount(), member.Slots
	}
	for _, addr := range shard.Replicas {
		replica := nodeStatus(addr, reportOf(addr))
		if replica.State == fleetstatus.Up && !reportOf(addr).Linked {
			replica.State = fleetstatus.Unlinked
		}
		s.Replicas = append(s.Replicas, replica)
	}
	return s
}

func nodeStatus(addr string, report node.Report) fleetstatus.Node {
	n := fleetstatus.Node{Addr: addr, State: fleetstatus.Down, Keys: report.Keys, Memory: report.Memory, Offset: report.Offset}
	switch report.Reach {
	case node.Unprobed:
		n.State = fleetstatus.Unknown
	case node.Answered:
		n.State = fleetstatus.Up
	case node.Objected:
		if errors.Is(report.Err, node.ErrNoInfo) {
			n.State = fleetstatus.Unknown
		}
	}
	return n
}
