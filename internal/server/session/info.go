package session

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/info"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/version"
)

// info lets the mode add its lines, which on a storage node happens at once and
// so in step with a transaction, and then gathers the counters of the loops.
func (c *Client) info(args [][]byte) failure {
	s, report, answer := c.worker.server, info.New(toStrings(args[1:])...), c.AnswerLater()
	s.reportProcess(report)
	finish := func() {
		s.Totals(func(totals *Totals) {
			s.reportClients(report, totals)
			s.reportTraffic(report.Section("Stats"), totals)
			reportCommands(report, totals)
			answer(func(w *resp.Writer) { w.Verbatim(report.String()) })
		})
	}
	if s.Hooks.Info == nil {
		finish()
	} else {
		s.Hooks.Info(c, report, finish)
	}
	return ""
}

// infoNow is INFO for a script. It lacks the counters of the loops, and needs a mode
// whose Info hook finishes at once.
func (c *Client) infoNow(args [][]byte) failure {
	s, report := c.worker.server, info.New(toStrings(args[1:])...)
	s.reportProcess(report)
	s.Hooks.Info(c, report, func() {})
	c.Out().Verbatim(report.String())
	return ""
}

// RunID returns the 40 hexadecimal digits that name this run of the server.
func (s *Server) RunID() string { return s.runID }

func (s *Server) reportProcess(report *info.Report) {
	const day = 24 * time.Hour
	settings, uptime := s.config.Current(), time.Since(s.started)
	executable, _ := os.Executable() // left empty if unknown
	server := report.Section("Server")
	server.Text("redis_version", version.Redis)
	server.Text("warmfront_version", version.Warmfront)
	server.Text("warmfront_mode", settings.Mode.String())
	server.Text("redis_mode", s.redisMode())
	server.Text("os", runtime.GOOS+" "+runtime.GOARCH)
	server.Count("arch_bits", strconv.IntSize)
	server.Text("go_version", runtime.Version())
	server.Count("process_id", os.Getpid())
	server.Int("goroutines", int64(runtime.NumGoroutine()))
	server.Text("run_id", s.runID)
	server.Count("tcp_port", s.Port())
	server.Int("server_time_usec", time.Now().UnixMicro())
	server.Int("uptime_in_seconds", int64(uptime/time.Second))
	server.Int("uptime_in_days", int64(uptime/day))
	server.Count("threads", len(s.workers))
	server.Text("executable", executable)
	server.Text("config_file", settings.File())

	var usage syscall.Rusage
	if report.Wants("CPU") && syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil {
		const decimals = 6
		cpu := report.Section("CPU")
		cpu.Float("used_cpu_sys", time.Duration(usage.Stime.Nano()).Seconds(), decimals)
		cpu.Float("used_cpu_user", time.Duration(usage.Utime.Nano()).Seconds(), decimals)
	}
	report.Section("Modules")
	report.Section("Cluster").Bool("cluster_enabled", settings.EmulatesCluster())
}

// redisMode is what INFO and HELLO say the server is.
func (s *Server) redisMode() string {
	if s.config.Current().EmulatesCluster() {
		return "cluster"
	}
	return "standalone"
}

func (s *Server) reportClients(report *info.Report, totals *Totals) {
	clients := report.Section("Clients")
	clients.Count("connected_clients", totals.Clients)
	clients.Count("maxclients", s.config.Current().MaxClients)
	clients.Count("client_recent_max_input_buffer", totals.LargestInput)
	clients.Count("client_recent_max_output_buffer", totals.LargestOutput)
	clients.Count("blocked_clients", totals.Blocked)
	clients.Count("tracking_clients", s.tracking.Stats().Clients)

	if report.Wants("Memory") {
		memory := report.Section("Memory")
		memory.Bytes("used_memory_rss", heap.Measure().Resident)
		memory.Int("mem_clients_normal", totals.BufferedBytes)
		memory.Text("mem_allocator", "go")
	}
}

func (s *Server) reportTraffic(stats *info.Section, totals *Totals) {
	const kilobyte = 1024
	stats.Int("total_connections_received", int64(totals.Connections))
	stats.Int("total_commands_processed", int64(totals.Calls()))
	stats.Float("instantaneous_ops_per_sec", totals.CallRate, 0)
	stats.Int("total_net_input_bytes", int64(totals.BytesIn))
	stats.Int("total_net_output_bytes", int64(totals.BytesOut))
	stats.Float("instantaneous_input_kbps", totals.InRate/kilobyte, 2)
	stats.Float("instantaneous_output_kbps", totals.OutRate/kilobyte, 2)
	stats.Int("rejected_connections", int64(totals.RejectedConnections))
	stats.Int("evicted_clients", int64(totals.EvictedClients))
	stats.Count("pubsub_channels", s.hub.Len(pubsub.Channel))
	stats.Count("pubsub_patterns", s.hub.Len(pubsub.Pattern))
	stats.Count("pubsubshard_channels", s.hub.Len(pubsub.Shard))
	tracked := s.tracking.Stats()
	stats.Count("tracking_total_keys", tracked.Keys)
	stats.Count("tracking_total_items", tracked.Items)
	stats.Count("tracking_total_prefixes", tracked.Prefixes)
	stats.Int("total_error_replies", int64(totals.ErrorReplies))
}

func reportCommands(report *info.Report, totals *Totals) {
	calls, latencies := report.Section("Commandstats"), report.Section("Latencystats")
	for spec := range command.All() {
		counters := &totals.Commands[spec.ID]
		if counters.Calls == 0 && counters.Rejected == 0 {
			continue
		}
		latency := &counters.Latency
		micros := latency.Sum.Microseconds()
		calls.Text("cmdstat_"+spec.Name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
			counters.Calls, micros, float64(micros)/float64(max(counters.Calls, 1)), counters.Rejected, counters.Failed))
		if counters.Calls > 0 {
			latencies.Text("latency_percentiles_usec_"+spec.Name, fmt.Sprintf("p50=%d.000,p99=%d.000,p99.9=%d.000",
				percentile(latency, 50), percentile(latency, 99), percentile(latency, 99.9)))
		}
	}
	errorCounts := report.Section("Errorstats")
	for _, code := range slices.Sorted(maps.Keys(totals.Errors)) {
		errorCounts.Text("errorstat_"+code, fmt.Sprintf("count=%d", totals.Errors[code]))
	}
}
