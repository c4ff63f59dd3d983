package control

import (
	"context"
	"fmt"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// remove empties shards. Forced, it gives up those that cannot be emptied.
func (c *change) remove(ctx context.Context, next *topology.Topology) error {
	var lost []string
	for _, name := range c.operands {
		shard, err := c.Topology().Shard(name)
		if err != nil {
			continue // Remove says what is wrong
		}
		round := c.probeShard(ctx, c.Topology(), shard)
		well := usable(round) == nil
		if wasWell := c.noteRemoval(name, well); well || !c.force {
			continue
		} else if wasWell {
			return fmt.Errorf("shard %s answered when its removal was last asked for, and does not now, so --force would give up all its keys; "+
				"if that is meant, run the command again", name)
		}
		for addr, report := range reportsOf(round) {
			if report.Reach == node.Objected || report.Reach == node.Answered && (report.Loading || report.Keys > 0 && addr != shard.Primary) {
				return fmt.Errorf("shard %s is not lost, as %s answers and may have its keys; see `warmfront shard failover --force`, or stop that server first", name, addr)
			}
		}
		lost = append(lost, name)
	}
	switch {
	case len(lost) == 0:
		return next.Remove(c.operands)
	case len(lost) < len(c.operands):
		return fmt.Errorf("only %v of these shards are lost; give those up first, by themselves", lost)
	}
	for _, name := range lost {
		c.note(c.describeLoss(next, name))
	}
	if c.plan.Moves = true; next.Move != nil {
		c.note("keys that were on their way there are served as they were when they left, where their originals were still kept")
	}
	if err := c.checkAlone(ctx, next); err != nil {
		return err
	}
	return next.GiveUp(lost)
}

// noteRemoval remembers whether a shard was well when its removal was asked for, and
// returns that of the last time. An operator who adds --force to a refused removal means to
// override its findings, and may not know that the shard has gone meanwhile.
func (c *change) noteRemoval(name string, well bool) (wasWell bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if wasWell = c.wellAtRemoval[name]; well || c.force && !c.dryRun {
		c.wellAtRemoval[name] = well && (c.dryRun || !c.force)
	}
	return wasWell
}

// noteKeys needs p.mu.
func (p *Plane) noteKeys(round *failover.Round) {
	if round.Primary.Reach == node.Answered && round.Primary.Keys > 0 {
		p.keysSeen[round.Shard.Name] = round.Primary.Keys
	}
}

func (c *change) describeLoss(t *topology.Topology, name string) string {
	text := "all keys on shard " + name + " are lost"
	if member := t.Layout.Member(name); member == nil {
		text += ": those that had moved there"
	} else if member.Slots != "" {
		text += fmt.Sprintf(": those of %d slots", member.SlotCount())
	}
	for _, pin := range t.Layout.Pins {
		if pin.Shard == name {
			text += fmt.Sprintf(", and those that start with %.128q", pin.Prefix)
		}
	}
	for _, pin := range t.Layout.DBPins {
		if pin.Shard == name {
			text += fmt.Sprintf(", and database %d", pin.DB)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if keys, seen := c.keysSeen[name]; seen {
		text += fmt.Sprintf("; it had %d keys when this proxy last saw it", keys)
	}
	return text
}
