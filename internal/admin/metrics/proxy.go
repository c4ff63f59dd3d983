package metrics

import (
	"slices"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/admin/reading"
)

func writeProxy(w writer, p *reading.Proxy) {
	w.gauge("topology_epoch", "The number of the topology in force.", float64(p.Fleet.Epoch))
	w.flag("controller", "1 if this proxy carries out moves and failovers.", p.Fleet.Controller)
	w.gauge("warnings", "Standing dangers to the fleet's data, which `warmfront shard list` describes.", float64(len(p.Fleet.Warnings)))
	for _, warning := range p.Fleet.Warnings {
		w.with("kind", warning.Kind).flag("warning", "1 for each kind of warning that stands.", true)
	}
	w.flag("misplaced_keys", "1 while keys are known to lie where the placement would not look.",
		slices.ContainsFunc(p.Fleet.Warnings, func(warning fleetstatus.Warning) bool { return warning.Kind == fleetstatus.MisplacedKeys }))
	for i := range p.Fleet.Shards {
		shard := &p.Fleet.Shards[i]
		writeShard(w.under("shard_").with("shard", shard.Name), shard, p.Traffic[shard.Name])
	}
	writeHotTier(w.under("hot_"), &p.Hot)
	writeMove(w.under("move_"), p.Fleet.Move)
}

func writeShard(w writer, shard *fleetstatus.Shard, traffic *reading.Traffic) {
	w.flag("up", "1 if the shard's primary answers.", shard.State == fleetstatus.Up)
	w.flag("problem", "1 while the shard needs attention; `warmfront shard list` says why.", shard.Problem != "")
	w.gauge("slots", "Slots that the shard owns, or is getting in a move.", float64(shard.Slots))
	w.gauge("keys", "Keys on the shard's primary, as last probed.", float64(shard.Primary.Keys))
	w.gauge("memory_bytes", "Memory used by the shard's primary, as last probed.", float64(shard.Primary.Memory))
	linked := 0
	for _, replica := range shard.Replicas {
		if replica.State == fleetstatus.Up {
			linked++
		}
	}
	w.gauge("replicas", "Replicas that the topology lists for the shard.", float64(len(shard.Replicas)))
	w.gauge("replicas_up", "Replicas that answer and are linked to a primary.", float64(linked))
	w.counter("replies_total", "Replies from the shard.", traffic.Latency.Count())
	w.counter("errors_total", "Error replies from the shard.", traffic.Errors)
	w.counter("failures_total", "Commands that got no reply from the shard.", traffic.Failures)
	w.histogram("duration_seconds", "Time from queueing a command for the shard until its reply.", &traffic.Latency)
}

func writeHotTier(w writer, hot *reading.HotTier) {
	w.counter("hits_total", "Reads answered from a local copy.", hot.Hits)
	w.counter("misses_total", "Reads that the hot tier could not answer.", hot.Misses)
	w.counter("fills_total", "Copies fetched from shards.", hot.Fills)
	w.counter("invalidations_total", "Copies dropped because their key changed.", hot.Invalidations)
	w.counter("barriers_total", "Round trips made to confirm that copies are current.", hot.Barriers)
	w.counter("evictions_total", "Copies dropped to make room.", hot.Evictions)
	w.gauge("keys", "Copies held, over all event loops.", float64(hot.Keys))
	w.gauge("memory_bytes", "Memory used by the hot tier.", float64(hot.Memory))
	w.gauge("max_memory_bytes", "The hot-memory setting.", float64(hot.MaxMemory))
}

func writeMove(w writer, move *fleetstatus.Move) {
	w.flag("running", "1 while keys are changing shard.", move != nil)
	if move == nil {
		move = &fleetstatus.Move{}
	}
	w.flag("stuck", "1 while the move waits for a fault to clear.", move.Problem != "")
	w.gauge("slots", "Slots that change owner in the move.", float64(move.Slots))
	w.gauge("source_keys", "Keys on the shards that give slots away.", float64(move.Total))
	w.gauge("scanned_keys", "How many of those the controller has looked at.", float64(move.Scanned))
	w.gauge("moved_keys", "How many of those the controller has moved.", float64(move.Moved))
}
