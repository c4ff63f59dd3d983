package repair

import (
	"context"
	"time"
)

// pace spaces a pass's batches.
type pace struct{ due time.Time }

// wait returns when the rate allows that many more keys.
func (p *pace) wait(ctx context.Context, rate, keys int) {
	if rate == 0 {
		return
	}
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(p.due)):
	}
	p.due = time.Now().Add(time.Duration(keys) * time.Second / time.Duration(rate))
}
