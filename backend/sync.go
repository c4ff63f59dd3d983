package backend

import (
	"fmt"
	"net"
	"slices"
	"strings"

	"warmfront/backend/internal/replication"
	"warmfront/internal/command/dialect"
	"warmfront/internal/command/num"
	"warmfront/internal/format/rdb"
)

// longestHostName bounds what a replica may announce as its address.
const longestHostName = 255

// candidate returns what the client has said about itself as a replica.
func (c *client) candidate() *replication.Candidate {
	if c.durable.candidate == nil {
		ip, _, _ := net.SplitHostPort(c.conn.Conn().RemoteAddr().String())
		c.durable.candidate = &replication.Candidate{ClientID: c.conn.ID(), IP: ip}
	}
	return c.durable.candidate
}

func (c *client) replConf(args [][]byte) {
	if len(args)%2 == 0 {
		c.conn.Out().Error(errSyntax)
		return
	}
	for pair := range slices.Chunk(args[1:], 2) {
		if option := lowered(pair[0]); option == "ack" || option == "getack" {
			return // never answered, and meaningless before PSYNC
		}
		if refusal := setReplicaOption(c.candidate(), pair[0], pair[1]); refusal != "" {
			c.conn.Out().Error(refusal)
			return
		}
	}
	c.conn.Out().OK()
}

func setReplicaOption(candidate *replication.Candidate, option, value []byte) (refusal string) {
	switch lowered(option) {
	case "listening-port":
		port, ok := parsePort(value)
		if !ok {
			return errNotInteger
		}
		candidate.Port = port
	case "ip-address":
		// INFO lists the address among other fields, so it must not look like several.
		if len(value) > longestHostName || strings.ContainsAny(string(value), ",= \r\n") {
			return "ERR REPLCONF ip-address must be a host name or an address"
		}
		candidate.IP = string(value)
	case "capa":
		candidate.Streams = candidate.Streams || lowered(value) == "eof"
		candidate.KnowsPSYNC2 = candidate.KnowsPSYNC2 || lowered(value) == "psync2"
		if lowered(value) == "rdb-channel-repl" { // the only sign that a Redis gives of being 8 or later
			candidate.Reads = rdb.Version74
		}
	case "version": // Valkey's, from 8 on
		release := dialect.ParseVersion(string(value))
		if release.Major == 0 {
			return fmt.Sprintf("ERR Unrecognized version format: %.128s", value)
		}
		candidate.Reads = rdb.VersionOf(rdb.Valkey, release.Major, release.Minor)
	case "rdb-only":
		if string(value) != "0" && string(value) != "1" {
			return "ERR value is out of range, value must between 0 and 1"
		}
		candidate.SnapshotOnly = string(value) == "1"
	default:
		return fmt.Sprintf("ERR Unrecognized REPLCONF option: %.128s", option)
	}
	return ""
}

func (c *client) sync([][]byte) {
	candidate := *c.candidate()
	candidate.Legacy = true
	c.becomeReplica(candidate)
}

func (c *client) partialSync(args [][]byte) {
	candidate := *c.candidate()
	nextByte, ok := num.ParseInt(args[2])
	if !ok {
		c.conn.Out().Error(errNotInteger)
		return
	}
	candidate.ID, candidate.Offset = string(args[1]), nextByte-1
	// A storage node from before field TTLs announces no version. It introduces itself
	// like Redis 7, except that every Redis begins with PING.
	if candidate.Reads == 0 && candidate.Port != 0 && candidate.Streams && candidate.KnowsPSYNC2 && !c.conn.Pinged() {
		candidate.Reads = rdb.Version70
	}
	if len(args) > 3 && lowered(args[3]) == "failover" {
		if err := c.server.durable.node.TakeOver(candidate.ID); err != nil {
			c.conn.Out().Error(err.Error())
			return
		}
	}
	c.becomeReplica(candidate)
}

// becomeReplica hands the connection over, once this batch's replies are out.
func (c *client) becomeReplica(candidate replication.Candidate) {
	s := c.server
	if err := s.durable.node.SyncRefusal(&candidate); err != nil {
		c.conn.Out().Error(err.Error())
		return
	}
	if !c.conn.Answered() || len(c.durable.logged) > 0 {
		c.conn.Out().Error("ERR SYNC and PSYNC are invalid with pending output")
		return
	}
	candidate.User = c.conn.User()
	c.conn.Hold()
	c.conn.Worker().Loop().Post(func() {
		c.conn.Conn().Detach(func(conn net.Conn, unread []byte, err error) {
			if err == nil {
				lock := (*backgroundLock)(s)
				lock.Lock()
				defer lock.Unlock()
				s.durable.node.Attach(conn, unread, candidate)
			}
		})
	})
}
