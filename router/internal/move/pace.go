package move

import (
	"context"
	"time"

	"warmfront/router/internal/transfer"
)

// pacer spaces the batches of all of a move's sources. It holds the time of the last, which
// is taken out while waiting, so that batches take turns.
type pacer chan time.Time

func newPacer() pacer {
	p := make(pacer, 1)
	p <- time.Time{}
	return p
}

// rate returns the most keys to move a second, or 0.
func (d *driver) rate() int {
	if move := d.fleet.Topology().Move; move != nil && move.Rate > 0 {
		return move.Rate
	}
	return d.fleet.Settings().ReshardRate
}

// batchSize divides some keys evenly among the fewest batches, since the cost of a
// batch grows with the square of its size.
// From a source that is about to evict they start small, as their buffers count against its limit.
func (d *driver) batchSize(keys int, source *Health) int {
	const batchesASecond = 20 // at least, under a limit
	const bufferFactor = 64   // of all batches under way, and for what the limit's estimate misses
	most := transfer.BatchKeys
	if source.Tight() {
		keyBytes := max(source.Memory/max(source.Keys, 1), 1)
		most = int(min(max((source.MaxMemory-source.Memory)/(bufferFactor*keyBytes), 1), transfer.BatchKeys))
	}
	if rate := d.rate(); rate > 0 {
		most = min(rate/batchesASecond+1, most)
	}
	batches := (keys + most - 1) / most
	return (keys + batches - 1) / batches
}

// pace waits until the rate, which may change meanwhile, allows this many more keys.
func (d *driver) pace(ctx context.Context, keys int) {
	last := <-d.pacer
	defer func() { d.pacer <- last }()
	// A little credit makes up for timers that fire late.
	if earliest := time.Now().Add(-reportInterval); last.Before(earliest) {
		last = earliest
	}
	for rate := d.rate(); rate > 0 && ctx.Err() == nil; rate = d.rate() {
		due := last.Add(time.Duration(keys) * time.Second / time.Duration(rate))
		if time.Until(due) <= 0 {
			last = due
			return
		}
		wait(ctx, nil, min(time.Until(due), reportInterval))
	}
}
