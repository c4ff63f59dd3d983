package socket

import (
	"sync/atomic"

	"warmfront/internal/config"
)

// BudgetUnit is the step in which buffers are counted, so that the many clients
// with little in theirs never touch the shared counters.
const BudgetUnit = 64 << 10

// Budget is how much of buffer-budget is in use, and by how many clients. Any
// goroutine may use it.
type Budget struct {
	config         *config.Store
	bytes, holders atomic.Int64
}

// NewBudget returns a budget of which nothing is in use.
func NewBudget(cfg *config.Store) *Budget { return &Budget{config: cfg} }

// Used returns the bytes in use.
func (b *Budget) Used() int64 { return b.bytes.Load() }

// Reserve counts bytes that are in no client's share yet, unless they do not fit.
func (b *Budget) Reserve(size int64) bool {
	if limit := b.config.Current().BufferLimit(); limit > 0 && b.Used()+size > limit {
		return false
	}
	b.bytes.Add(size)
	return true
}

// Release undoes Reserve.
func (b *Budget) Release(size int64) { b.bytes.Add(-size) }

// change replaces one client's share.
func (b *Budget) change(from, to int64) {
	if from == to {
		return
	}
	b.bytes.Add(to - from)
	if from == 0 {
		b.holders.Add(1)
	} else if to == 0 {
		b.holders.Add(-1)
	}
}

// condemns reports whether the budget is exceeded and a share is at least the average.
// The largest always is, so no loop has to wait for another to find it.
func (b *Budget) condemns(share int64) bool {
	limit, total := b.config.Current().BufferLimit(), b.Used()
	return limit > 0 && total > limit && share*b.holders.Load() >= total
}
