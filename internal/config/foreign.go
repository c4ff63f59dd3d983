package config

import (
	"fmt"
	"slices"
	"strings"
)

// inertNames lists the directives of Redis 2.6 to 7.4 that have no meaning here
// and whose loss endangers nothing. They tune its allocator, threads and process,
// or choose between ways of working of which Warmfront has one.
const inertNames = `
	active-defrag-cycle-max active-defrag-cycle-min active-defrag-ignore-bytes active-defrag-max-scan-fields
	active-defrag-threshold-lower active-defrag-threshold-upper active-expire-effort activedefrag activerehashing
	always-show-logo aof-disable-auto-gc aof-rewrite-cpulist aof-rewrite-incremental-fsync aof-timestamp-enabled
	aof-use-rdb-preamble aof_rewrite_cpulist bgsave-cpulist bgsave_cpulist bind-source-addr bio-cpulist bio_cpulist
	cluster-allow-pubsubshard-when-down cluster-allow-reads-when-down cluster-allow-replica-migration
	cluster-announce-bus-port cluster-announce-hostname cluster-announce-human-nodename
	cluster-announce-tls-port cluster-config-file cluster-link-sendbuf-limit
	cluster-migration-barrier cluster-node-timeout cluster-port cluster-preferred-endpoint-type
	cluster-replica-no-failover cluster-replica-validity-factor cluster-require-full-coverage
	cluster-slave-no-failover cluster-slave-validity-factor crash-log-enabled crash-memcheck-enabled daemonize
	disable-thp dynamic-hz enable-module-command enable-protected-configs gopher-enabled hide-user-data-from-log hz
	ignore-warnings io-threads io-threads-do-reads jemalloc-bg-thread latency-monitor-threshold latency-tracking
	latency-tracking-info-percentiles lazyfree-lazy-eviction lazyfree-lazy-expire lazyfree-lazy-server-del
	lazyfree-lazy-user-del lazyfree-lazy-user-flush list-compress-depth list-max-ziplist-entries
	list-max-ziplist-value locale-collate lua-replicate-commands max-new-connections-per-cycle
	max-new-tls-connections-per-cycle maxmemory-eviction-tenacity oom-score-adj oom-score-adj-values
	proc-title-template rdb-del-sync-files rdb-save-incremental-fsync rdbchecksum repl-backlog-ttl
	repl-disable-tcp-nodelay repl-diskless-load repl-diskless-sync repl-diskless-sync-max-replicas
	replica-ignore-disk-write-errors replica-ignore-maxmemory replica-lazy-flush sanitize-dump-payload server-cpulist
	server_cpulist set-max-listpack-entries set-max-listpack-value set-proc-title slave-ignore-maxmemory
	slave-lazy-flush socket-mark-id supervised syslog-enabled syslog-facility syslog-ident tcp-backlog tls-cluster
	tls-dh-params-file tls-prefer-server-ciphers tls-session-cache-size tls-session-cache-timeout tls-session-caching`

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
		{"loadmodule", "", "Redis modules cannot be loaded"},
		{"propagation-error-behavior", "ignore", "a command that fails on a replica or in the log does not stop the server; remove the line"},
		{"shutdown-on-sigint", "default", shutdown},
		{"shutdown-on-sigterm", "default", shutdown},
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
