package metrics

import (
	"strconv"
	"strings"

	"warmfront/internal/admin/reading"
)

// infoMetric is a metric taken from one field of INFO. A name that ends in _total
// makes it a counter.
type infoMetric struct {
	name, field, help string
	// one, if set, makes the metric 1 when the field has this text, and otherwise 0.
	one string
}

func infoMetrics() []infoMetric {
	return []infoMetric{
		{name: "memory_bytes", field: "used_memory", help: "Memory used by the data."},
		{name: "peak_memory_bytes", field: "used_memory_peak", help: "The most memory that the data has used."},
		{name: "max_memory_bytes", field: "maxmemory", help: "The maxmemory setting; 0 is no limit."},
		{name: "expired_keys_total", field: "expired_keys", help: "Keys removed when their time ran out."},
		{name: "evicted_keys_total", field: "evicted_keys", help: "Keys removed to keep within maxmemory."},
		{name: "keyspace_hits_total", field: "keyspace_hits", help: "Reads that found their key."},
		{name: "keyspace_misses_total", field: "keyspace_misses", help: "Reads that did not find their key."},

		{name: "loading", field: "loading", help: "1 while data is being loaded."},
		{name: "rdb_unsaved_changes", field: "rdb_changes_since_last_save", help: "Changes since the last snapshot."},
		{name: "rdb_saving", field: "rdb_bgsave_in_progress", help: "1 while a snapshot is being written."},
		{name: "rdb_saves_total", field: "rdb_saves", help: "Snapshots taken."},
		{name: "rdb_last_save_timestamp_seconds", field: "rdb_last_save_time", help: "When the last snapshot was saved."},
		{name: "rdb_last_save_ok", field: "rdb_last_bgsave_status", one: "ok", help: "0 if the last snapshot failed."},
		{name: "aof_enabled", field: "aof_enabled", help: "1 if the append-only log is on."},
		{name: "aof_size_bytes", field: "aof_current_size", help: "Size of the append-only log."},
		{name: "aof_rewriting", field: "aof_rewrite_in_progress", help: "1 while the log is being rewritten."},
		{name: "aof_rewrites_total", field: "aof_rewrites", help: "Rewrites of the log."},
		{name: "aof_delayed_syncs_total", field: "aof_delayed_fsync", help: "Times that syncing the log fell behind."},
		{name: "aof_last_write_ok", field: "aof_last_write_status", one: "ok", help: "0 if the log cannot be written."},
		{name: "aof_last_rewrite_ok", field: "aof_last_bgrewrite_status", one: "ok", help: "0 if the last rewrite failed."},

		{name: "primary", field: "role", one: "master", help: "1 on a primary, 0 on a replica."},
		{name: "replicas", field: "connected_slaves", help: "Connected replicas."},
		{name: "replication_offset_bytes", field: "master_repl_offset", help: "Position in the replication stream."},
		{name: "replication_link_up", field: "master_link_status", one: "up", help: "On a replica, 1 if it is linked to its primary."},
		{name: "replication_full_syncs_total", field: "sync_full", help: "Full copies sent to replicas."},
		{name: "replication_partial_syncs_total", field: "sync_partial_ok", help: "Replicas resumed from the backlog."},
	}
}

func writeStorage(w writer, s *reading.Storage) {
	for _, metric := range infoMetrics() {
		if text, present := s.Info[metric.field]; present {
			metric.write(w, text)
		}
	}
	offset, _ := strconv.ParseFloat(s.Info["master_repl_offset"], 64)
	worstLag := 0.0
	for field, value := range s.Info {
		if db, found := numbered(field, "db"); found {
			w := w.with("db", db)
			w.gauge("keys", "Keys in a database.", reading.Part(value, "keys"))
			w.gauge("expiring_keys", "Keys with an expiry time in a database.", reading.Part(value, "expires"))
		} else if _, found := numbered(field, "slave"); found {
			worstLag = max(worstLag, offset-reading.Part(value, "offset"))
		}
	}
	if len(s.Info) > 0 {
		w.gauge("replication_lag_bytes", "How far the slowest connected replica is behind.", worstLag)
	}
}

func (m *infoMetric) write(w writer, text string) {
	number, _ := strconv.ParseUint(text, 10, 64)
	switch {
	case m.one != "":
		w.flag(m.name, m.help, text == m.one)
	case strings.HasSuffix(m.name, "_total"):
		w.counter(m.name, m.help, number)
	default:
		w.gauge(m.name, m.help, float64(number))
	}
}

// numbered returns the digits of a field such as db3.
func numbered(field, prefix string) (digits string, found bool) {
	digits, found = strings.CutPrefix(field, prefix)
	_, err := strconv.Atoi(digits)
	return digits, found && err == nil
}
