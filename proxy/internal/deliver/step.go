package deliver

import (
	"bytes"

	"warmfront/internal/net/link"
	"warmfront/router"
)

// Step is one command for one shard.
type Step struct {
	Shard *router.Shard
	Raw   []byte
}

// To returns the step that sends a command to a shard.
func To(shard *router.Shard, raw []byte) Step { return Step{shard, raw} }

// ToEach returns the steps that send the same command to each of some shards.
func ToEach(shards []*router.Shard, raw []byte) []Step {
	steps := make([]Step, len(shards))
	for i, shard := range shards {
		steps[i] = Step{shard, raw}
	}
	return steps
}

// Sender sends a command to a shard.
type Sender func(shard *router.Shard, raw []byte, to link.Receiver)

// Collect sends the steps, and calls done with copies of their replies in the same order.
func Collect(steps []Step, send Sender, done func(replies [][]byte)) {
	replies, missing := make([][]byte, len(steps)), len(steps)
	if missing == 0 {
		done(nil)
	}
	for i, s := range steps {
		send(s.Shard, s.Raw, link.Func(func(frame []byte) {
			replies[i] = bytes.Clone(frame)
			if missing--; missing == 0 {
				done(replies)
			}
		}))
	}
}
