package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

// change is one request to alter the topology.
type change struct {
	*Plane
	operands []string
	dryRun   bool
	force    bool
	rate     int
	plan     fleetstatus.Plan
}

// edit makes a change in the next topology.
type edit func(c *change, ctx context.Context, next *topology.Topology) error

// apply checks a change and, unless it is a dry run, stores it.
func (c *change) apply(ctx context.Context, edit edit) (fleetstatus.Plan, error) {
	if earlier := c.standing().Earlier; earlier > 0 {
		return c.plan, fmt.Errorf("%d of the proxies are of an earlier release, which could not read the changed topology; upgrade them first", earlier)
	}
	var checked *topology.Topology
	err := c.update(ctx, func(next *topology.Topology) error {
		if checked == nil || checked.Generation != next.Generation {
			c.plan.Findings, c.plan.Notes = nil, nil
		}
		if err := edit(c, ctx, next); err != nil {
			return err
		}
		c.plan.DryRun, c.plan.Epoch = c.dryRun, next.Epoch
		if next.MoveBegan() == next.Epoch {
			// A failover elsewhere must not make a long check start over.
			if err := c.planMove(ctx, next, checked != nil && checked.Generation == next.Generation); err != nil {
				return err
			}
			checked = next
		}
		if c.dryRun {
			c.plan.Epoch = 0
			return cmp.Or(next.Check(), errUnchanged)
		}
		return c.refusal()
	})
	if err == nil && !c.dryRun {
		c.mu.Lock()
		defer c.mu.Unlock()
		clear(c.wellAtRemoval)
	}
	return c.plan, err
}

// object notes a risk. A dry run reports it, and any other is refused unless it is forced.
func (c *change) object(check fleetstatus.Check, text string) {
	if finding := (fleetstatus.Finding{Check: check, Text: text}); !slices.Contains(c.plan.Findings, finding) {
		c.plan.Findings = append(c.plan.Findings, finding)
	}
}

// note tells the operator something that does not stop the change.
func (c *change) note(text string) {
	if !slices.Contains(c.plan.Notes, text) {
		c.plan.Notes = append(c.plan.Notes, text)
	}
}

func (c *change) refusal() error {
	if c.force || len(c.plan.Findings) == 0 {
		return nil
	}
	var texts []string
	for _, finding := range c.plan.Findings {
		texts = append(texts, finding.Text)
	}
	return fmt.Errorf("%s; nothing has changed, and --force goes ahead all the same", strings.Join(texts, "; "))
}

func (c *change) planMove(ctx context.Context, next *topology.Topology, checked bool) error {
	placer, err := next.Placer()
	if err != nil {
		return err
	}
	next.Move.Rate, next.Move.Slots = c.rate, placer.MovingSlots()
	next.Move.DropsFieldTTLs = c.config.Current().ReshardDropFieldTTLs
	c.plan.Moves, c.plan.Slots, c.plan.Shares = true, next.Move.Slots, nil
	for _, m := range next.Move.To.Members {
		c.plan.Shares = append(c.plan.Shares, fleetstatus.Share{Name: m.Name, Weight: m.Weight, Slots: m.SlotCount()})
	}
	if next.Move.Reversed {
		c.plan.Keys = c.store.Progress().Moved
		if !checked {
			c.checkWayBack(ctx, next, placer)
		}
	} else if !checked {
		c.plan.Keys, err = c.preflight(ctx, next, placer)
	}
	next.Move.Waive(c.plan.Findings) // which is stored only if they are overridden
	return err
}

func (c *change) add(_ context.Context, next *topology.Topology) error {
	var shards []config.Shard
	for _, operand := range c.operands {
		shard, err := c.parseNewShard(operand)
		if err != nil {
			return err
		}
		shards = append(shards, shard)
	}
	return next.Add(shards)
}

// parseNewShard takes a bare name for a shard that `warmfront up` has started.
func (c *change) parseNewShard(text string) (config.Shard, error) {
	if local, found := c.localShard(text); found {
		return local, nil
	}
	if c.config.Current().Mode == config.Up && !strings.Contains(text, "=") {
		return config.Shard{}, fmt.Errorf("this `warmfront up` runs no shard named %.64q; restart it with a higher --shards, or give NAME=HOST:PORT", text)
	}
	return c.parseShard(text)
}

func (c *change) parseShard(text string) (config.Shard, error) {
	shard, err := config.ParseShard(text)
	if _, isLocal := c.localShard(shard.Name); err == nil && isLocal {
		err = fmt.Errorf("`warmfront up` runs %s itself and chooses its address; name it without one", shard.Name)
	}
	return shard, err
}

func (p *Plane) localShard(name string) (shard config.Shard, found bool) {
	settings := p.config.Current()
	if i := slices.IndexFunc(settings.Shards, func(s config.Shard) bool { return s.Name == name }); i >= 0 && settings.Mode == config.Up {
		return settings.Shards[i], true
	}
	return shard, false
}

func (c *change) weight(_ context.Context, next *topology.Topology) error {
	weight, err := config.ParseWeight(c.operands[1])
	if err != nil {
		return err
	}
	return next.SetWeight(c.operands[0], weight)
}

func (c *change) pin(_ context.Context, next *topology.Topology) error {
	return next.Pin([]byte(c.operands[0]), c.operands[1:]...)
}

func (c *change) pinDB(_ context.Context, next *topology.Topology) error {
	db, err := strconv.Atoi(c.operands[0])
	if count := c.config.Current().Databases; err != nil || db < 0 || db >= count {
		return fmt.Errorf("%.64q is not a database; they are numbered from 0 to %d", c.operands[0], count-1)
	}
	return next.PinDB(db, c.operands[1:]...)
}

func (c *change) placement(_ context.Context, next *topology.Topology) error {
	return next.SetPlacement(config.Placement(c.operands[0]))
}

func (*change) cancel(_ context.Context, next *topology.Topology) error { return next.Cancel() }

// resume tries a stalled move again. Forced, it overrides what the move is waiting for.
func (c *change) resume(ctx context.Context, next *topology.Topology) error {
	if next.Move == nil {
		return topology.ErrNoMove
	}
	if c.plan.Moves, c.plan.Slots = true, next.Move.Slots; c.force {
		next.Move.Waive([]fleetstatus.Finding{{Check: fleetstatus.Room}, {Check: fleetstatus.Durability}})
		next.Move.Untried = true
		c.note("destinations may now fill up and evict keys, originals go even if their copies are less safe, and rights that are denied are done without")
	}
	next.Move.Stalls, next.Move.Misfits, next.Move.DropsFieldTTLs = nil, nil, c.config.Current().ReshardDropFieldTTLs
	next.NewTurn()
	return c.checkAlone(ctx, next)
}
