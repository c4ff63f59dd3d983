package relay

import (
	"errors"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

// openChanges makes the link on which a shard announces every key that changes.
// Changes made while it is down are unknown, so clients are told to drop all their
// copies both when it ends and when it is back. A shard that withholds CLIENT TRACKING
// is asked again at each heartbeat, and each refusal drops the copies too.
func (r *Relay) openChanges(shard *router.Shard) *listener {
	l, up := new(listener), true
	l.link = r.config.Pool.NewLink(shard, link.Options{
		RESP3:  true,
		Setup:  [][]string{{"CLIENT", "TRACKING", "ON", "BCAST"}},
		OnPush: func(frame []byte) { r.onChange(shard, frame) },
		OnConnect: func() {
			if !up {
				up = true
				r.changedAll(shard)
			}
		},
		OnLoss: func(cause error) {
			refusal, refused := errors.AsType[*link.Refusal](cause)
			if refused && !l.warned {
				l.warned = true
				r.config.Log.Warn("a shard does not announce its changes, so tracking clients are told every second to drop all their copies",
					"shard", shard.Name(), "reason", refusal)
			}
			if up || refused {
				up = false
				r.changedAll(shard)
			}
			if refused {
				l.current = false
			} else {
				r.lost(l)
			}
		},
	})
	return l
}

func (r *Relay) onChange(shard *router.Shard, frame []byte) {
	keys, all := link.Invalidation(frame)
	if all {
		r.changedAll(shard)
	}
	for _, key := range keys {
		r.changed(shard, key)
	}
}

func (r *Relay) changed(shard *router.Shard, key resp.Value) {
	r.config.Changed(shard, key.Str)
	r.config.Tracking.Invalidate(key.Str, 0) // the shard does not say which client wrote it
}

func (r *Relay) changedAll(shard *router.Shard) {
	r.config.Changed(shard, nil)
	r.config.Tracking.InvalidateAll()
}
