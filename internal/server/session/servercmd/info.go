package servercmd

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"time"

	"warmfront/internal/command/dialect"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/info"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/stats"
	"warmfront/internal/server/tracking"
	"warmfront/internal/server/version"
)

// Process is the running server that INFO describes.
type Process interface {
	RunID() string
	Port() int
	Version() dialect.Version
	// Totals adds up the loops' counters, and calls done on any goroutine.
	Totals(done func(*stats.Totals))
}

// Info answers INFO.
type Info struct {
	Process  Process
	Started  time.Time
	Threads  int
	Config   *config.Store
	Hub      *pubsub.Hub
	Tracking *tracking.Table
	// AddMode adds the lines of the proxy or storage node.
	AddMode func(report *info.Report, done func())
}

// Full lets the mode add its lines, which on a storage node happens at once and
// so in step with a transaction, and then gathers the counters of the loops.
func (i Info) Full(c handler.Caller, args [][]byte) handler.Failure {
	report, answer := info.New(handler.Strings(args[1:])...), c.AnswerLater()
	i.reportProcess(report)
	i.AddMode(report, func() {
		i.Process.Totals(func(totals *stats.Totals) {
			i.reportClients(report, totals)
			i.reportTraffic(report.Section("Stats"), totals)
			reportCommands(report, totals)
			answer(func(w *resp.Writer) { w.Verbatim(report.String()) })
		})
	})
	return ""
}

// Now is INFO for a script. It lacks the counters of the loops, and needs an AddMode
// that finishes at once.
func (i Info) Now(c handler.Caller, args [][]byte) handler.Failure {
	report := info.New(handler.Strings(args[1:])...)
	i.reportProcess(report)
	i.AddMode(report, func() {})
	c.Out().Verbatim(report.String())
	return ""
}

func (i Info) reportProcess(report *info.Report) {
	const day = 24 * time.Hour
	settings, uptime := i.Config.Current(), time.Since(i.Started)
	executable, _ := os.Executable() // left empty if unknown
	server := report.Section("Server")
	server.Text("redis_version", i.Process.Version().String())
	server.Text("warmfront_version", version.Warmfront)
	server.Text("warmfront_mode", settings.Mode.String())
	server.Text("redis_mode", RedisMode(settings))
	server.Text("os", runtime.GOOS+" "+runtime.GOARCH)
	server.Count("arch_bits", strconv.IntSize)
	server.Text("go_version", runtime.Version())
	server.Count("process_id", os.Getpid())
	server.Int("goroutines", int64(runtime.NumGoroutine()))
	server.Text("run_id", i.Process.RunID())
	server.Count("tcp_port", i.Process.Port())
	server.Int("server_time_usec", time.Now().UnixMicro())
	server.Int("uptime_in_seconds", int64(uptime/time.Second))
	server.Int("uptime_in_days", int64(uptime/day))
	server.Count("threads", i.Threads)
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

// RedisMode is what INFO and HELLO say the server is.
func RedisMode(settings *config.Settings) string {
	if settings.EmulatesCluster() {
		return "cluster"
	}
	return "standalone"
}

func (i Info) reportClients(report *info.Report, totals *stats.Totals) {
	clients := report.Section("Clients")
	clients.Count("connected_clients", totals.Clients)
	clients.Count("maxclients", i.Config.Current().MaxClients)
	clients.Count("client_recent_max_input_buffer", totals.LargestInput)
	clients.Count("client_recent_max_output_buffer", totals.LargestOutput)
	clients.Count("blocked_clients", totals.Blocked)
	clients.Count("tracking_clients", i.Tracking.Stats().Clients)

	if report.Wants("Memory") {
		memory := report.Section("Memory")
		memory.Bytes("used_memory_rss", heap.Measure().Resident)
		memory.Int("mem_clients_normal", totals.BufferedBytes)
		memory.Text("mem_allocator", "go")
	}
}

func (i Info) reportTraffic(section *info.Section, totals *stats.Totals) {
	const kilobyte = 1024
	section.Int("total_connections_received", int64(totals.Connections))
	section.Int("total_commands_processed", int64(totals.Calls()))
	section.Float("instantaneous_ops_per_sec", totals.CallRate, 0)
	section.Int("total_net_input_bytes", int64(totals.BytesIn))
	section.Int("total_net_output_bytes", int64(totals.BytesOut))
	section.Float("instantaneous_input_kbps", totals.InRate/kilobyte, 2)
	section.Float("instantaneous_output_kbps", totals.OutRate/kilobyte, 2)
	section.Int("rejected_connections", int64(totals.RejectedConnections))
	section.Int("evicted_clients", int64(totals.EvictedClients))
	section.Count("pubsub_channels", i.Hub.Len(pubsub.Channel))
	section.Count("pubsub_patterns", i.Hub.Len(pubsub.Pattern))
	section.Count("pubsubshard_channels", i.Hub.Len(pubsub.Shard))
	tracked := i.Tracking.Stats()
	section.Count("tracking_total_keys", tracked.Keys)
	section.Count("tracking_total_items", tracked.Items)
	section.Count("tracking_total_prefixes", tracked.Prefixes)
	section.Int("total_error_replies", int64(totals.ErrorReplies))
}

func reportCommands(report *info.Report, totals *stats.Totals) {
	calls, latencies := report.Section("Commandstats"), report.Section("Latencystats")
	for spec, counters := range totals.Used() {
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
