package config

import (
	"fmt"
	"net"
	"strings"
	"time"
)

// HostPort is the address of a primary. The zero value is none.
type HostPort struct {
	Host string
	Port int
}

// String gives the address in the form that net.Dial takes.
func (h HostPort) String() string { return net.JoinHostPort(h.Host, decimal(h.Port)) }

// Replication is a storage node's part as a primary or a replica.
type Replication struct {
	ReplicaOf             HostPort
	MasterUser            string
	MasterAuth            string
	ReplicaReadOnly       bool
	ReplicaServeStaleData bool
	ReplicaPriority       int
	ReplicaAnnounced      bool
	ReplicaAnnounceIP     string
	ReplicaAnnouncePort   int
	ReplBacklogSize       int64
	ReplTimeout           time.Duration
	ReplPingReplicaPeriod time.Duration
	ReplDisklessSyncDelay time.Duration
	MinReplicasToWrite    int
	MinReplicasMaxLag     time.Duration
	ReplGuard             bool
	ReplSetAside          int
}

func (r *Replication) directives() []directive {
	return []directive{
		declare("replicaof slaveof", Storage, fixed, primary(&r.ReplicaOf), "", "Primary to replicate. The REPLICAOF command changes it."),
		declare("masteruser primaryuser", Storage, live|secret, text(&r.MasterUser, "NAME"), "", "ACL user on the primary."),
		declare("masterauth primaryauth", Storage, live|secret, text(&r.MasterAuth, "PASSWORD"), "", "Password on the primary."),
		declare("replica-read-only slave-read-only", Storage, live, boolean(&r.ReplicaReadOnly), "yes", "Refuses clients' writes on a replica."),
		declare("replica-serve-stale-data slave-serve-stale-data", Storage, live, boolean(&r.ReplicaServeStaleData), "yes",
			"Answers reads while the link to the primary is down."),
		declare("replica-priority slave-priority", Storage, live, integer(&r.ReplicaPriority, 0, maxInt32), "100",
			"Failover prefers the lowest; 0 is never promoted."),
		declare("replica-announced", Storage, live, boolean(&r.ReplicaAnnounced), "yes", "Lets Sentinel list this replica to clients."),
		declare("replica-announce-ip slave-announce-ip", Storage, live, text(&r.ReplicaAnnounceIP, "HOST"), "", "Host that the primary reports for this replica."),
		declare("replica-announce-port slave-announce-port", Storage, live, integer(&r.ReplicaAnnouncePort, 0, maxPort), "0",
			"Port that it reports; 0 is the listening port."),
		declare("repl-backlog-size", storing, live, size(&r.ReplBacklogSize, 1, maxInt64), "1mb", "Recent writes kept for replicas that reconnect."),
		declare("repl-timeout", storing, live, seconds(&r.ReplTimeout, 1), "60", "Silence after which a replication link is dropped."),
		declare("repl-ping-replica-period repl-ping-slave-period", storing, live, seconds(&r.ReplPingReplicaPeriod, 1), "10",
			"Time between a primary's pings to its replicas."),
		declare("repl-diskless-sync-delay", storing, live, seconds(&r.ReplDisklessSyncDelay, 0), "5",
			"Wait for more replicas to share a full transfer."),
		declare("repl-guard", storing, live, boolean(&r.ReplGuard), "yes",
			"A node with a fleet's mark refuses a full transfer of older or foreign data, unless REPLICAOF asks for it."),
		declare("repl-set-aside", storing, live, integer(&r.ReplSetAside, 0, maxInt32), "2",
			"Most snapshots kept in `dir` of data that a full transfer replaced; 0 writes none."),
		declare("min-replicas-to-write min-slaves-to-write", Storage, live, integer(&r.MinReplicasToWrite, 0, maxInt32), "0",
			"Refuses writes with fewer healthy replicas than this."),
		declare("min-replicas-max-lag min-slaves-max-lag", Storage, live, seconds(&r.MinReplicasMaxLag, 0), "10", "Most lag of a healthy replica."),
	}
}

func primary(field *HostPort) value {
	set := func(words []string) error {
		if isBlank(words) || strings.EqualFold(strings.Join(words, " "), "no one") {
			*field = HostPort{}
			return nil
		}
		if len(words) != 2 || words[0] == "" {
			return fmt.Errorf("%w: expected HOST PORT, with a space between", errArgumentCount)
		}
		number, err := parseInteger(words[1], 0, maxPort)
		*field = HostPort{Host: words[0], Port: int(number)}
		return err
	}
	lines := func() [][]string {
		if field.Host == "" {
			return [][]string{nil}
		}
		return [][]string{{field.Host, decimal(field.Port)}}
	}
	return value{syntax: "HOST PORT", multiword: true, set: set, lines: lines}
}
