package control

import (
	"context"
	"sync"
	"time"

	"warmfront/router/internal/transfer"
)

// pacer spaces the batches of all of a move's sources.
type pacer struct {
	sync.Mutex // held while waiting, so that batches take turns
	last       time.Time
}

// rate returns the most keys to move a second, or 0.
func (m *mover) rate() int {
	if move := m.Topology().Move; move != nil && move.Rate > 0 {
		return move.Rate
	}
	return m.config.Current().ReshardRate
}

// batchSize divides some keys evenly among the fewest batches, since the cost of a
// batch grows with the square of its size.
func (m *mover) batchSize(keys int) int {
	const batchesASecond = 20 // at least, under a limit
	most := transfer.BatchKeys
	if rate := m.rate(); rate > 0 {
		most = min(rate/batchesASecond+1, most)
	}
	batches := (keys + most - 1) / most
	return (keys + batches - 1) / batches
}

// pace waits until the rate, which may change meanwhile, allows this many more keys.
func (m *mover) pace(ctx context.Context, keys int) {
	m.pacer.Lock()
	defer m.pacer.Unlock()
	// A little credit makes up for timers that fire late.
	if earliest := time.Now().Add(-reportInterval); m.pacer.last.Before(earliest) {
		m.pacer.last = earliest
	}
	for rate := m.rate(); rate > 0 && ctx.Err() == nil; rate = m.rate() {
		due := m.pacer.last.Add(time.Duration(keys) * time.Second / time.Duration(rate))
		if time.Until(due) <= 0 {
			m.pacer.last = due
			return
		}
		wait(ctx, nil, min(time.Until(due), reportInterval))
	}
}
