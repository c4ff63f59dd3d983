package config

import (
	"fmt"
	"slices"
	"strings"
)

// inertNames lists the directives of Redis 2.6 to 8.0 and Valkey that have no meaning here
// and whose loss endangers nothing. They tune the allocator, threads and process,
// or choose between ways of working of which Warmfront has one.
const inertNames = `
	active-defrag-cycle-max active-defrag-cycle-min active-defrag-cycle-us active-defrag-ignore-bytes
	active-defrag-max-scan-fields active-defrag-threshold-lower active-defrag-threshold-upper active-expire-effort
	activedefrag activerehashing always-show-logo aof-disable-auto-gc aof-rewrite-cpulist aof-rewrite-incremental-fsync
	aof-timestamp-enabled aof-use-rdb-preamble aof_rewrite_cpulist availability-zone bgsave-cpulist bgsave_cpulist
	bind-source-addr bio-cpulist bio_cpulist cluster-allow-pubsubshard-when-down cluster-allow-reads-when-down
	cluster-allow-replica-migration cluster-announce-bus-port cluster-announce-client-ipv4 cluster-announce-client-ipv6
	cluster-announce-client-port cluster-announce-client-tls-port cluster-announce-hostname
	cluster-announce-human-nodename cluster-announce-tls-port cluster-blacklist-ttl cluster-compatibility-sample-ratio
	cluster-config-file cluster-config-save-behavior cluster-databases cluster-link-sendbuf-limit
	cluster-manual-failover-timeout cluster-migration-barrier cluster-node-timeout cluster-port
	cluster-preferred-endpoint-type cluster-replica-no-failover cluster-replica-validity-factor
	cluster-require-full-coverage cluster-slave-no-failover cluster-slave-validity-factor
	cluster-slot-migration-log-max-len cluster-slot-stats-enabled commandlog-large-reply-max-len
	commandlog-large-request-max-len commandlog-reply-larger-than commandlog-request-larger-than crash-log-enabled
	crash-memcheck-enabled daemonize disable-thp dual-channel-replication-enabled dynamic-hz enable-module-command
	enable-protected-configs events-per-io-thread extended-redis-compatibility gopher-enabled hash-seed
	hide-user-data-from-log hz ignore-warnings io-threads io-threads-do-reads jemalloc-bg-thread key-load-delay
	latency-monitor-threshold latency-tracking latency-tracking-info-percentiles lazyfree-lazy-eviction
	lazyfree-lazy-expire lazyfree-lazy-server-del lazyfree-lazy-user-del lazyfree-lazy-user-flush list-compress-depth
	list-max-ziplist-entries list-max-ziplist-value locale-collate log-timestamp-format lua-replicate-commands
	max-new-connections-per-cycle max-new-tls-connections-per-cycle maxmemory-eviction-tenacity mptcp oom-score-adj
	oom-score-adj-values prefetch-batch-max-size proc-title-template rdb-del-sync-files rdb-key-save-delay
	rdb-save-incremental-fsync rdb-version-check rdbchecksum rdma-bind rdma-completion-vector rdma-rx-size
	repl-backlog-ttl repl-disable-tcp-nodelay repl-diskless-load repl-diskless-sync repl-diskless-sync-max-replicas
	repl-mptcp repl-rdb-channel replica-full-sync-buffer-limit replica-ignore-disk-write-errors replica-ignore-maxmemory
	replica-lazy-flush sanitize-dump-payload server-cpulist server_cpulist
	set-proc-title slave-ignore-maxmemory slave-lazy-flush slot-migration-max-failover-repl-bytes
	socket-mark-id supervised syslog-enabled syslog-facility syslog-ident tcp-backlog tls-auto-reload-interval
	tls-cluster tls-dh-params-file tls-prefer-server-ciphers tls-session-cache-size tls-session-cache-timeout
	tls-session-caching use-exit-on-panic watchdog-period`

// refusal is a Redis directive that Warmfront lacks and that would be unsafe to ignore.
type refusal struct {
	name     string
	harmless string // the one value that asks for nothing
	advice   string
}

func refusals() []refusal {
	const (
		ciphers  = "the cipher suites are Go's and cannot be chosen; remove the line, or set `tls-protocols TLSv1.3`"
		keyPass  = "encrypted keys cannot be read; decrypt the key with `openssl pkey` and restrict the file's permissions"
		shutdown = "a signal always drains and then saves as configured; remove the line, or use the SHUTDOWN command's options"
	)
	return []refusal{
		{"cluster-enabled", "no", "a storage node cannot join a Redis Cluster; shard with `warmfront proxy`, which can also front a cluster"},
		{"import-mode", "no", "a primary always expires and evicts keys; remove the line, or import by replication"},
		{"loadmodule", "", "Redis modules cannot be loaded"},
		{"propagation-error-behavior", "ignore", "a command that fails on a replica or in the log does not stop the server; remove the line"},
		{"rdma-port", "0", "there is no RDMA listener; remove the line, and connect to `port`"},
		{"shutdown-on-sigint", "default", shutdown},
		{"shutdown-on-sigterm", "default", shutdown},
		{"tls-auth-clients-user", "off", "a certificate logs nobody in, so its client would be the default user; remove the line, and give the users passwords"},
		{"tls-ciphers", "", ciphers},
		{"tls-ciphersuites", "", ciphers},
		{"tls-client-key-file-pass", "", keyPass},
		{"tls-key-file-pass", "", keyPass},
	}
}

// foreignNames returns the Redis directives that Warmfront recognises but does not use.
func foreignNames() []string {
	names := strings.Fields(inertNames)
	for _, r := range refusals() {
		names = append(names, r.name)
	}
	return names
}

func isForeign(name string) bool { return slices.Contains(foreignNames(), name) }

// checkForeign fails if ignoring the directive with these arguments would be unsafe.
func checkForeign(name string, words []string) error {
	for _, r := range refusals() {
		if r.name == name && !strings.EqualFold(strings.Join(words, " "), r.harmless) {
			return fmt.Errorf("not supported: %s", r.advice)
		}
	}
	return nil
}
