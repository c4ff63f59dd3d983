// Package plan says where a command's keys are, and what a plan for a command is. It sends nothing.
//
// A Placer belongs to its event loop. Keys are borrowed from their commands.
package plan

import (
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// Plan is what to send to which shards for one command, and how to merge the replies.
// The same plan serves inside and outside a transaction.
type Plan struct {
	Steps []deliver.Step
	Merge merge.Func
}

// Of returns a plan.
func Of(steps []deliver.Step, how merge.Func) Plan { return Plan{steps, how} }

// One is the plan for a command that goes to one shard.
func One(shard *router.Shard, raw []byte, how merge.Func) Plan {
	return Plan{[]deliver.Step{deliver.To(shard, raw)}, how}
}

// Local is the plan for a reply that needs no shard.
func Local(write func(out *resp.Writer)) Plan {
	return Plan{Merge: func(_ [][]byte, out *resp.Writer) { write(out) }}
}

// Refusal is the plan for an error.
func Refusal(text string) Plan { return Local(func(out *resp.Writer) { out.Error(text) }) }
