package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/repair"
)

// This file runs a proxy's repairs, one at a time.

const (
	// repairLead is how long a start holds its port closed for a repair, so that a small
	// one is over before a client can miss a key.
	repairLead = 3 * time.Second
	// The wait after a repair that no one asked for has failed doubles from one to the other.
	firstRepairRetry = time.Second
	lastRepairRetry  = 5 * time.Minute
	repairWarning    = "repair"
)

var (
	errRepairRunning   = errors.New("a repair is running; `warmfront shard repair` follows it, and `warmfront shard cancel` stops it")
	errRepairOvertaken = errors.New("a move began, or a shard got another primary")
)

// repairs is the running repair, or else the last one.
type repairs struct {
	unasked sync.Once

	mu     sync.Mutex
	report fleetstatus.Repair
	cancel context.CancelCauseFunc
}

func (r *repairs) record(change func(*fleetstatus.Repair)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.report)
}

// status leaves out the lists while the repair runs, as it is polled.
func (r *repairs) status() (report fleetstatus.Repair) {
	r.record(func(current *fleetstatus.Repair) { report = *current })
	if report.Running {
		report.Examples, report.Conflicts = nil, nil
	}
	return report
}

func (r *repairs) running() bool { return r.status().Running }

// begin reports false if a repair is running already.
func (r *repairs) begin(cancel context.CancelCauseFunc) (begun bool) {
	r.record(func(report *fleetstatus.Repair) {
		if begun = !report.Running; begun {
			*report, r.cancel = fleetstatus.Repair{Running: true, Began: time.Now().UnixNano()}, cancel
		}
	})
	return begun
}

// stop reports whether there was a repair to stop.
func (r *repairs) stop() (stopped bool) {
	r.record(func(report *fleetstatus.Repair) {
		if stopped = report.Running; stopped {
			r.cancel(repair.ErrCancelled)
		}
	})
	return stopped
}

// repair answers WARMFRONT SHARD REPAIR once the checks are done. If a repair is running, it describes that.
func (c *change) repair(ctx context.Context) (fleetstatus.Repair, error) {
	if c.dryRun {
		report := fleetstatus.Repair{DryRun: true}
		job, err := c.prepareRepair(ctx, func(change func(*fleetstatus.Repair)) { change(&report) })
		if err == nil {
			job.pool.Close()
		}
		return report, err
	}
	checked := make(chan error, 1)
	c.Go(func(ctx context.Context) { _ = c.runRepair(ctx, func(err error) { checked <- err }) }) // the report has the outcome
	select {
	case err := <-checked:
		return c.repairs.status(), err
	case <-ctx.Done():
		return fleetstatus.Repair{}, ctx.Err()
	}
}

// runRepair checks and carries out a repair, and calls checked in between.
func (c *change) runRepair(ctx context.Context, checked func(error)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if !c.repairs.begin(cancel) {
		checked(nil)
		return errRepairRunning
	}
	job, err := c.prepareRepair(ctx, c.repairs.record)
	if err == nil {
		defer job.pool.Close()
		err = c.refusal()
	}
	if err != nil {
		c.repairs.record(func(r *fleetstatus.Repair) { r.Running, r.Problem = false, err.Error() })
		checked(err)
		return err
	}
	checked(nil)
	c.warn(repairWarning, "a repair is running, and misplaced keys are missing until it reaches them; `warmfront shard repair` follows it")
	if err = c.contain(func() error { return job.run(ctx, cancel) }); err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	c.endRepair(err)
	return err
}

func (p *Plane) endRepair(err error) {
	if p.warn(repairWarning, ""); err == nil {
		p.recordScan(nil)
	}
	p.repairs.record(func(r *fleetstatus.Repair) {
		if r.Running = false; errors.Is(err, repair.ErrSomeStay) {
			r.Problem = err.Error()
		} else if err != nil {
			r.Problem = fmt.Sprintf("the repair stopped early: %v. No key is lost, and `warmfront shard repair` goes on from here", err)
		}
	})
	report := p.repairs.status()
	p.log.Info("a repair has ended", "moved", report.Moved, "duplicates", report.Duplicates, "conflicts", report.Conflicting, "problem", report.Problem)
	for _, conflict := range report.Conflicts {
		p.log.Warn("a key had two values, and both are kept", "db", conflict.DB, "key", conflict.Key, "other", conflict.KeptAs)
	}
}

// repairUnasked carries out `misplaced-keys repair`, once in a proxy's life: strays that keep
// coming are some program's, which must be found first. The channel is closed after the first attempt.
func (p *Plane) repairUnasked() <-chan struct{} {
	tried := make(chan struct{})
	p.repairs.unasked.Do(func() {
		p.Go(func(ctx context.Context) {
			haveTried := sync.OnceFunc(func() { close(tried) })
			for retry := firstRepairRetry; ctx.Err() == nil; retry = min(2*retry, lastRepairRetry) {
				err := (&change{Plane: p}).runRepair(ctx, func(error) {})
				if haveTried(); err == nil || ctx.Err() != nil || errors.Is(err, repair.ErrCancelled) {
					return
				}
				if !errors.Is(err, errRepairRunning) {
					p.log.Warn("cannot repair for now", "error", err)
					p.warn(repairWarning, "the repair that misplaced-keys asks for is held up; `warmfront shard repair` says why")
				}
				wait(ctx, nil, retry)
			}
		})
	})
	return tried
}

// movesKeys reports whether a change may begin a move.
func movesKeys(action string) bool {
	return slices.Contains([]string{"add", "remove", "weight", "pin", "unpin", "pin-db", "unpin-db", "placement"}, action)
}
