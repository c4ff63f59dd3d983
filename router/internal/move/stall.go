package move

import (
	"context"
	"errors"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// stallOn lets one end serve all moving keys if an error shows that both answer, and yet keys
// cannot pass. wanted reports whether the command that met the error may need a key.
func (w *way) stallOn(err error, wanted func(key string) bool) {
	failure, isTransfer := errors.AsType[*legError](err)
	if _, lost := errors.AsType[*node.Lost](err); !isTransfer || lost {
		return
	}
	misfit, isMisfit := errors.AsType[*transfer.Misfit](err)
	detour := w.placer.Detour(failure.Pair)
	if detour != nil && !w.worthChangingEnds(detour, failure, isMisfit, wanted) {
		return
	}
	_ = w.update(func(next *topology.Topology) error { // if this fails, the next attempt comes here again
		for _, s := range next.Shards {
			if s.Switch != "" {
				return ErrOutdated // a primary refuses writes as it hands over
			}
		}
		if next.Move.ForgetMisfit(failure.from); isMisfit {
			next.Move.NoteMisfit(topology.Misfit{On: failure.from, For: failure.to, DB: failure.db, Key: []byte(misfit.Key)})
		}
		if detour == nil {
			next.Stall(failure.to, failure.Error())
		} else {
			next.NewTurn()
		}
		return nil
	})
}

// worthChangingEnds reports whether the end that does not serve in a detour should, now that a key could not leave it.
func (w *way) worthChangingEnds(detour *topology.Detour, failure *legError, isMisfit bool, wanted func(string) bool) bool {
	obstacle := w.t.Move.MisfitFor(failure.from)
	if obstacle == nil {
		return isMisfit && len(detour.Away) == 0
	}
	// A command that needs that key too can run at neither end.
	return len(detour.Away) == 0 && (obstacle.DB != failure.db || !wanted(string(obstacle.Key)))
}

// serving returns the end that serves a pair whose destination is stalled.
func (w *way) serving(pair topology.Pair) int {
	if w.t.Move.Reversed { // the keys that never left must not have to
		pair = pair.Reverse()
	}
	if w.t.Move.MisfitFor(w.name(pair.From)) != nil && w.t.Move.MisfitFor(w.name(pair.To)) == nil {
		return pair.To
	}
	return pair.From
}

// stillMisfit reports whether the key at which a pair stalled would stall it again.
func (w *way) stillMisfit(ctx context.Context, pair topology.Pair) bool {
	misfit := w.t.Move.MisfitFor(w.name(pair.To))
	if misfit == nil || misfit.On != w.name(pair.From) {
		return false
	}
	err := w.withBoth(ctx, pair, misfit.DB, func(from, to node.Conn) error {
		return (&transfer.Checker{From: from, To: to, Fit: w.newFit(pair.To)}).Check(ctx, []string{string(misfit.Key)})
	})
	_, still := errors.AsType[*transfer.Misfit](err)
	return still
}
