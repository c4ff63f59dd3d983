package proxy

import (
	"fmt"
	"strconv"

	"warmfront/internal/fleetstatus"
	"warmfront/internal/info"
)

// reportShards adds INFO's Shards section.
func (s *Server) reportShards(report *info.Report) {
	if !report.Wants("Shards") {
		return
	}
	status, section := s.router.Status(), report.Section("Shards")
	section.Count("shard_count", len(status.Shards))
	section.Int("topology_epoch", int64(status.Epoch))
	section.Bool("controller", status.Controller)
	section.Bool("resharding", status.Move != nil)
	table := s.router.Table()
	for i, shard := range status.Shards {
		state := shard.State
		for _, routed := range table.Shards() {
			if routed.Name() == shard.Name && state != fleetstatus.Switching && routed.Endpoint().Err() != nil {
				state = fleetstatus.Down // links know before the next probe
			}
		}
		section.Text("shard"+strconv.Itoa(i), fmt.Sprintf("name=%s,addr=%s,state=%s,weight=%d,slots=%d,keys=%d,replicas=%d",
			shard.Name, shard.Primary.Addr, state, shard.Weight, shard.Slots, shard.Primary.Keys, len(shard.Replicas)))
	}
}
