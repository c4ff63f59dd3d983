package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/admin/fleetstatus"
)

const (
	pollInterval = 50 * time.Millisecond
	// restartPatience is how long a proxy may be away while a change is followed.
	restartPatience = 10 * time.Second
)

// change asks for a change and follows it to its end.
func (c *Command) change(ctx context.Context) error {
	plan, err := ask[fleetstatus.Plan](ctx, c.client, c.words()...)
	if err != nil {
		return err
	}
	if !c.remote.JSON {
		c.writePlan(&plan)
	}
	switch {
	case c.dryRun || c.noWait:
	case plan.Primary != "":
		err = c.followSwitch(ctx, &plan)
	case plan.Moves:
		err = c.followMove(ctx, &plan)
	}
	if err == nil && c.remote.JSON {
		err = remote.WriteJSON(c.out, plan)
	}
	if err == nil && c.dryRun && !c.force && len(plan.Findings) > 0 {
		err = errors.New("the change would be refused for these risks, unless it is given --force")
	}
	return err
}

func (c *Command) writePlan(plan *fleetstatus.Plan) {
	switch {
	case plan.Primary != "":
		fmt.Fprintf(c.out, "To promote: %s\n", remote.Printable(plan.Primary))
	case plan.Moves && len(plan.Shares) == 0:
		fmt.Fprintln(c.out, "The running move goes on.")
	case plan.Moves:
		fmt.Fprintf(c.out, "To move: %d slots, about %d keys. Afterwards:\n", plan.Slots, plan.Keys)
		for _, share := range plan.Shares {
			fmt.Fprintf(c.out, "  %s: weight %d, %d slots\n", remote.Printable(share.Name), share.Weight, share.Slots)
		}
	default:
		fmt.Fprintln(c.out, "No key has to move.")
	}
	c.writeRemarks(plan.Findings, plan.Notes, plan.DryRun)
}

// writeRemarks ends the account of a change or a repair.
func (c *Command) writeRemarks(findings []fleetstatus.Finding, notes []string, dryRun bool) {
	for _, finding := range findings {
		fmt.Fprintf(c.out, "Risk (%s): %s\n", remote.Sentence(string(finding.Check)), remote.Sentence(finding.Text))
	}
	for _, note := range notes {
		fmt.Fprintf(c.out, "Note: %s\n", remote.Sentence(note))
	}
	if dryRun {
		fmt.Fprintln(c.out, "This was a dry run; nothing has changed.")
	}
}

// poll gives the status to finished until that returns true.
func (c *Command) poll(ctx context.Context, finished func(*fleetstatus.Status) bool) error {
	for heard := time.Now(); ; time.Sleep(pollInterval) {
		status, err := ask[fleetstatus.Status](ctx, c.client, "status")
		_, refused := errors.AsType[refusal](err)
		switch {
		case err == nil && finished(&status):
			return nil
		case err == nil:
			heard = time.Now()
		case refused || time.Since(heard) > restartPatience:
			return fmt.Errorf("%w; the change is stored and goes on once a proxy runs: see `warmfront shard wait`", err)
		}
	}
}

func (c *Command) wait(ctx context.Context) error {
	if err := c.followMove(ctx, new(fleetstatus.Plan)); err != nil || !c.remote.JSON {
		return err
	}
	return c.list(ctx)
}

// followMove shows progress until no move runs. A plan of epoch 0 is any move.
func (c *Command) followMove(ctx context.Context, plan *fleetstatus.Plan) error {
	bar := newProgressBar(c.out, c.remote.JSON)
	var cancelled bool
	var stuck error
	began := plan.Epoch // of the move
	err := c.poll(ctx, func(status *fleetstatus.Status) bool {
		if status.Epoch < plan.Epoch {
			return false
		}
		if status.Move != nil {
			began = min(began, status.Move.Began) // the change may be to one that was running
		}
		if cancelled = began != 0 && status.Cancelled == began; cancelled {
			return true
		}
		if status.Move == nil || began != 0 && status.Move.Began != began {
			return true
		}
		if c.action.name == "cancel" && status.Move.Phase == "moving" && len(status.Move.Away) > 0 {
			stuck = fmt.Errorf("the move is turned around, and the other shards serve the keys that they have; but %s", remote.Sentence(status.Move.Problem))
			return true
		}
		bar.show(status.Move)
		return false
	})
	bar.clear()
	if cancelled {
		return errors.New("the move was cancelled")
	}
	if err = cmp.Or(err, stuck); err == nil && !c.remote.JSON {
		fmt.Fprintln(c.out, "The move is complete.")
	}
	return err
}

func (c *Command) followSwitch(ctx context.Context, plan *fleetstatus.Plan) error {
	var shard fleetstatus.Shard
	err := c.poll(ctx, func(status *fleetstatus.Status) bool {
		if i := slices.IndexFunc(status.Shards, func(s fleetstatus.Shard) bool { return s.Name == c.operands[0] }); i >= 0 {
			shard = status.Shards[i]
		}
		return status.Epoch >= plan.Epoch && shard.State != fleetstatus.Switching
	})
	if err != nil {
		return err
	}
	if shard.Primary.Addr != plan.Primary {
		return fmt.Errorf("the switch was called off, and %s is the primary; the controller's log says why", remote.Printable(shard.Primary.Addr))
	}
	if !c.remote.JSON {
		fmt.Fprintf(c.out, "%s is the primary of %s.\n", remote.Printable(plan.Primary), remote.Printable(shard.Name))
	}
	return nil
}
