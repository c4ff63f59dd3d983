package admin

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/command/dialect"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// report adds the proxy's lines to INFO.
func (a *Admin) report(pool *deliver.Pool, report *info.Report, done func()) {
	report.Section("Persistence").Bool("loading", false)
	replication := report.Section("Replication")
	replication.Text("role", "master")
	replication.Count("connected_slaves", 0)
	a.reportShards(report)
	finish := func() { a.reportHot(report, done) }
	totalled := slices.DeleteFunc([]string{"Memory", "Persistence", "Stats", "Keyspace"}, func(title string) bool { return !report.Wants(title) })
	if len(totalled) == 0 {
		finish()
		return
	}
	shards := pool.Table().Shards()
	pool.AskAll(func(replies [][]byte) {
		// Clients wait for INFO before they send anything, so it must not fail with one shard.
		if silent := namesOfFailed(shards, replies); silent != "" {
			report.Section(totalled[0]).Text("totals_without_shards", silent)
		}
		parseFleetInfo(replies).report(report, a.version().Number() >= dialect.Redis74.Version().Number())
		finish()
	}, "INFO")
}

// namesOfFailed lists the shards whose reply is an error.
func namesOfFailed(shards []*router.Shard, replies [][]byte) string {
	var names []string
	for i, frame := range replies {
		if resp.IsError(frame) {
			names = append(names, shards[i].Name())
		}
	}
	return strings.Join(names, ",")
}

func (a *Admin) resetStats(pool *deliver.Pool) {
	a.visit(func(l Loop) { l.Cache.ResetStats() }, func() {})
	pool.AskAll(func([][]byte) {}, "CONFIG", "RESETSTAT") // INFO's totals are theirs
}

// fleetInfo is the fields of each shard that answered INFO.
type fleetInfo []map[string]string

func parseFleetInfo(replies [][]byte) (fleet fleetInfo) {
	for _, frame := range slices.DeleteFunc(replies, resp.IsError) {
		fields := map[string]string{}
		for line := range strings.Lines(string(merge.Text(frame))) {
			if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
				fields[name] = value
			}
		}
		fleet = append(fleet, fields)
	}
	return fleet
}

func (fleet fleetInfo) sum(name string) (total int64) {
	for _, fields := range fleet {
		n, _ := strconv.ParseInt(fields[name], 10, 64)
		total += n
	}
	return total
}

// common returns a field's value, or all of them if the shards differ.
func (fleet fleetInfo) common(name string) string {
	values := map[string]bool{}
	for _, fields := range fleet {
		values[fields[name]] = true
	}
	return strings.Join(slices.Sorted(maps.Keys(values)), ",")
}

// report adds up the shards. fieldsExpire says that the version reported counts hash fields' expiry.
func (fleet fleetInfo) report(report *info.Report, fieldsExpire bool) {
	memory := report.Section("Memory")
	memory.Bytes("used_memory", fleet.sum("used_memory"))
	memory.Bytes("used_memory_peak", fleet.sum("used_memory_peak"))
	limit := fleet.sum("maxmemory")
	if slices.ContainsFunc(fleet, func(fields map[string]string) bool { return fields["maxmemory"] == "0" }) {
		limit = 0 // one shard without a limit leaves the fleet without one
	}
	memory.Bytes("maxmemory", limit)
	memory.Text("maxmemory_policy", fleet.common("maxmemory_policy"))

	persistence := report.Section("Persistence")
	persistence.Int("rdb_changes_since_last_save", fleet.sum("rdb_changes_since_last_save"))
	persistence.Bool("rdb_bgsave_in_progress", fleet.sum("rdb_bgsave_in_progress") > 0)
	persistence.Bool("aof_rewrite_in_progress", fleet.sum("aof_rewrite_in_progress") > 0)
	persistence.Bool("aof_enabled", fleet.common("aof_enabled") == "1")

	stats := report.Section("Stats")
	for _, name := range []string{"expired_keys", "evicted_keys", "keyspace_hits", "keyspace_misses"} {
		stats.Int(name, fleet.sum(name))
	}
	if fieldsExpire {
		stats.Int("expired_subkeys", fleet.sum("expired_subkeys")+fleet.sum("expired_fields")) // the second is Valkey's name
	}
	fleet.reportKeyspace(report.Section("Keyspace"), fieldsExpire)
}

// hashesWithDeadlines reads the count of hashes whose fields expire from a line of the keyspace section.
func hashesWithDeadlines(line string) int64 {
	for item := range strings.SplitSeq(line, ",") {
		if name, value, _ := strings.Cut(item, "="); name == "subexpiry" || name == "keys_with_volatile_items" {
			count, _ := strconv.ParseInt(value, 10, 64)
			return count
		}
	}
	return 0
}

func (fleet fleetInfo) reportKeyspace(section *info.Section, fieldsExpire bool) {
	type size struct {
		keys, expires, hashes int64
		totalTTL              float64
	}
	sizes := map[int]size{}
	for _, fields := range fleet {
		for name, value := range fields {
			var db int
			var keys, expires, meanTTL int64
			if _, err := fmt.Sscanf(name+":"+value, "db%d:keys=%d,expires=%d,avg_ttl=%d", &db, &keys, &expires, &meanTTL); err == nil {
				sum := sizes[db]
				sizes[db] = size{sum.keys + keys, sum.expires + expires, sum.hashes + hashesWithDeadlines(value), sum.totalTTL + float64(meanTTL)*float64(expires)}
			}
		}
	}
	for _, db := range slices.Sorted(maps.Keys(sizes)) {
		sum := sizes[db]
		line := fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%.0f", sum.keys, sum.expires, sum.totalTTL/float64(max(sum.expires, 1)))
		if fieldsExpire {
			line += ",subexpiry=" + strconv.FormatInt(sum.hashes, 10)
		}
		section.Text("db"+strconv.Itoa(db), line)
	}
}
