package backend

import (
	"fmt"
	"strconv"

	"warmfront/internal/server/heap"
	"warmfront/internal/server/info"
	"warmfront/internal/server/session"
)

// report adds the engine's lines to INFO.
func (s *Server) report(conn *session.Client, report *info.Report, done func()) {
	defer done()
	c := clientOf(conn)
	if !c.acquire() {
		return // a script became busy after INFO was let in
	}
	if s.config.Current() != s.applied {
		c.refresh()
	}
	s.reportEngine(report)
}

// reportEngine runs under the engine lock.
func (s *Server) reportEngine(report *info.Report) {
	if report.Wants("Memory") {
		s.reportMemory(report.Section("Memory"))
	}
	counters, stats := s.engine.Stats(), report.Section("Stats")
	stats.Int("expired_keys", counters.Expired)
	if s.applied.CommandLevel.CountsExpiringFields() {
		stats.Int("expired_subkeys", counters.ExpiredFields)
	}
	stats.Int("evicted_keys", counters.Evicted)
	stats.Int("keyspace_hits", counters.Hits)
	stats.Int("keyspace_misses", counters.Misses)

	if report.Wants("Keyspace") {
		s.reportKeyspace(report.Section("Keyspace"))
	}
	s.reportData(report)
}

func (s *Server) reportKeyspace(keyspace *info.Section) {
	for db := range s.applied.Databases {
		if held := s.engine.DBStats(db); held.Keys > 0 {
			line := fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", held.Keys, held.Expiring, held.AverageTTL)
			if s.applied.CommandLevel.CountsExpiringFields() {
				line += ",subexpiry=" + strconv.Itoa(held.Perishable)
			}
			keyspace.Text("db"+strconv.Itoa(db), line)
		}
	}
}

func (s *Server) reportMemory(memory *info.Section) {
	usage, scripts := s.memoryUsage(), s.engine.Scripts.Counts()
	memory.Bytes("used_memory", usage.used)
	memory.Bytes("used_memory_peak", s.peak)
	memory.Int("used_memory_overhead", usage.overhead)
	memory.Int("used_memory_dataset", usage.used-usage.overhead)
	memory.Bytes("used_memory_scripts", int64(scripts.ScriptBytes))
	memory.Count("number_of_cached_scripts", scripts.Scripts)
	memory.Count("number_of_functions", scripts.Functions)
	memory.Count("number_of_libraries", scripts.Libraries)
	memory.Bytes("maxmemory", s.applied.MaxMemory)
	memory.Text("maxmemory_policy", string(s.applied.MaxMemoryPolicy))
	memory.Int("allocator_allocated", usage.process.Objects)
	memory.Int("allocator_resident", usage.process.Resident)
	memory.Float("mem_fragmentation_ratio", usage.fragmentation(), 2)
	memory.Int("mem_fragmentation_bytes", usage.process.Resident-usage.process.Objects)
	perishable := 0
	for db := range s.applied.Databases {
		perishable += s.engine.DBStats(db).Perishable
	}
	memory.Count("hashes_with_field_ttls", perishable) // at every command-level, for a move to go by
}

// memoryUsage is the engine's count of its bytes, beside the whole process's.
type memoryUsage struct {
	used, overhead, slack int64
	keys                  int
	process               heap.Usage
}

func (s *Server) memoryUsage() memoryUsage {
	usage := memoryUsage{used: s.measureMemory(), process: heap.Measure()}
	for db := range s.applied.Databases {
		held := s.engine.DBStats(db)
		usage.overhead += held.Overhead
		usage.slack += held.Slack
		usage.keys += held.Keys
	}
	return usage
}

func (m *memoryUsage) fragmentation() float64 {
	return float64(m.process.Resident) / float64(max(m.process.Objects, 1))
}
