package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/admin/fleetstatus"
)

// repair begins a repair, or finds one running, and follows it to its end.
func (c *Command) repair(ctx context.Context) error {
	report, err := ask[fleetstatus.Repair](ctx, c.client, c.words()...)
	if err == nil && report.Running && !c.noWait {
		report, err = c.followRepair(ctx, report)
	}
	if err != nil {
		return err
	}
	if c.remote.JSON {
		err = remote.WriteJSON(c.out, report)
	} else {
		err = c.writeRepair(&report)
	}
	switch {
	case err != nil:
		return err
	case report.Problem != "":
		return errors.New(remote.Sentence(report.Problem))
	case c.dryRun && !c.force && len(report.Findings) > 0:
		return errors.New("the repair would be refused for these risks, unless it is given --force")
	}
	return nil
}

func (c *Command) followRepair(ctx context.Context, report fleetstatus.Repair) (fleetstatus.Repair, error) {
	bar := newProgressBar(c.out, c.remote.JSON)
	defer bar.clear()
	for began := report.Began; report.Running; {
		done := report.Moved + report.Duplicates + report.Conflicting
		bar.show(&fleetstatus.Move{Progress: fleetstatus.Progress{Scanned: done, Total: report.Strays, Moved: report.Moved}})
		time.Sleep(pollInterval)
		var err error
		if report, err = ask[fleetstatus.Repair](ctx, c.client, "repair-status"); err == nil && report.Began != began {
			err = errors.New("the proxy has restarted, or begun another repair")
		}
		if err != nil {
			return report, fmt.Errorf("%w; no key is lost, and `warmfront shard repair` goes on from here", err)
		}
	}
	return report, nil
}

func (c *Command) writeRepair(r *fleetstatus.Repair) error {
	fmt.Fprintf(c.out, "Misplaced: %d of %d keys.\n", r.Strays, r.Keys)
	var err error
	switch {
	case r.Running:
		fmt.Fprintln(c.out, "The repair is running; `warmfront shard repair` follows it.")
	case r.DryRun:
		fmt.Fprintf(c.out, "To move home: %d. Equal duplicates to drop: %d. Conflicts to keep: at most %d.\n", r.Moved, r.Duplicates, r.Conflicting)
		err = writeStrays(c.out, r.Examples)
	default:
		fmt.Fprintf(c.out, "Moved home: %d. Equal duplicates dropped: %d. Conflicts kept: %d.\n", r.Moved, r.Duplicates, r.Conflicting)
	}
	err = cmp.Or(err, writeConflicts(c.out, r.Conflicts))
	if r.Conflicting > int64(len(r.Conflicts)) && !r.Running {
		fmt.Fprintln(c.out, "SCAN with MATCH warmfront:conflict:* finds the rest.")
	}
	c.writeRemarks(r.Findings, r.Notes, r.DryRun)
	if !r.DryRun && !r.Running && r.Problem == "" {
		fmt.Fprintln(c.out, "The repair is complete.")
	}
	return err
}
