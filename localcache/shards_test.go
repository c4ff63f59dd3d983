package localcache_test

import (
	"encoding/binary"
	"strings"
	"testing"
	"time"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

// editDumps changes the body of each DUMP payload, and seals it with a version.
func (s *simShard) editDumps(version uint16, edit func(key string, body []byte)) {
	s.rewrite = func(args []string, reply []byte) []byte {
		if args[0] != "DUMP" {
			return reply
		}
		payload, _ := resp.Decode(reply)
		body, _ := rdb.OpenDump(payload.Str)
		edit(args[1], body)
		body = binary.LittleEndian.AppendUint16(body, version)
		return resp.AppendBulk(nil, binary.LittleEndian.AppendUint64(body, rdb.Checksum(0, body)))
	}
}

func unchanged(string, []byte) {}

func TestWhatAShardRefusesIsForwardedWithOneLogLine(t *testing.T) {
	const forbidden = "NOPERM this user has no permissions to run the command"
	const unknownLayout = 100
	for name, c := range map[string]struct {
		arrange      func(s *simShard)
		logged       string
		string, list bool // whether they are still copied
	}{
		"tracking": {func(s *simShard) { s.refusal = "ERR unknown subcommand" }, "CLIENT TRACKING ON", fromShard, fromShard},
		"PTTL":     {func(s *simShard) { s.refuse("PTTL", forbidden) }, "refused PTTL", fromShard, fromShard},
		"PING":     {func(s *simShard) { s.refuse("PING", forbidden) }, "refused PING", fromShard, fromShard},
		"DUMP":     {func(s *simShard) { s.refuse("DUMP", "ERR unknown command") }, "refused DUMP", fromCopy, fromShard},
		"MEMORY":   {func(s *simShard) { s.refuse("MEMORY", forbidden) }, "refused MEMORY", fromCopy, fromShard},
		"version":  {func(s *simShard) { s.editDumps(99, unchanged) }, "DUMP format is unknown", fromCopy, fromShard},
		"one layout": {func(s *simShard) {
			s.editDumps(12, func(key string, body []byte) {
				if key == "hash" {
					body[0] = unknownLayout
				}
			})
		}, "unknown value layout", fromCopy, fromCopy},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 2, everyKeyHot...)
			for _, line := range []string{"SET string v", "HSET hash f v", "RPUSH list v"} {
				b.direct(line)
			}
			c.arrange(b.shard)
			b.repeat(20, 150*time.Second, func(i int) { b.load(i, "HGET hash f") })
			if asked := b.shard.total() - b.shard.commands["HGET"]; asked > 100 {
				t.Errorf("the shard was pestered: %v", b.shard.commands)
			}
			b.expect("HGET hash f", `"v"`, fromShard)
			b.expect("GET string", `"v"`, c.string)
			b.expect("LINDEX list 0", `"v"`, c.list)
			b.expectStatus("hash", c.logged)
			if lines := b.logLines(); len(lines) != 1 || !strings.Contains(lines[0], c.logged) || !strings.Contains(lines[0], "shard=s0") {
				t.Errorf("the log is %q", lines)
			}

			b.shard.refusal, b.shard.rewrite = "", nil
			b.pass(time.Minute)
			b.expect("HGET hash f", `"v"`, fromCopy)
		})
	}
}

func TestAPassingRefusalIsRetriedSoonAndNotLogged(t *testing.T) {
	for _, text := range []string{"LOADING Redis is loading the dataset in memory", "NOPERM No permissions to access a key"} {
		b := newBench(t, 1, everyKeyHot...)
		b.shard.refuse("PTTL", text)
		b.expect("GET k", "nil", fromShard)
		b.shard.rewrite = nil
		b.expect("GET other", "nil", fromCopy)
		b.pass(time.Second)
		if b.expect("GET k", "nil", fromCopy); len(b.logLines()) > 0 {
			t.Errorf("the log is %q", b.logLines())
		}
	}
}

func TestADatabaseThatTheShardLacksCostsNoOtherCopy(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("SET k wrong")
	b.expect("GET k", `"wrong"`, fromCopy)
	for _, key := range []string{"k", "other"} {
		beyond, within := &operation{db: simDatabases, args: []string{"GET", key}}, &operation{db: 1, args: []string{"GET", key}}
		b.clients[0].start(beyond)
		b.loops[0].connect().start(within)
		if reply, local := beyond.await(); reply != "nil" || local {
			t.Errorf("the missing database gave %s (local: %v)", reply, local)
		}
		if reply, local := within.await(); reply != "nil" || !local {
			t.Errorf("the next database gave %s (local: %v)", reply, local)
		}
	}
	clear(b.shard.commands)
	if b.expect("GET k", `"wrong"`, fromCopy); b.shard.total() > 0 || len(b.logLines()) != 1 {
		t.Errorf("the shard got %v, and the log is %q", b.shard.commands, b.logLines())
	}
}

// The versions that exist are tested as real servers, in e2e/hottier.
func TestAnUnknownServerKeepsTheReadsOnWhichVersionsDiffer(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.shard.server = "unheard-of"
	b.direct("ZADD zset 0.1 a")
	for line, local := range map[string]bool{
		"ZRANGE zset 0 -1": fromCopy, "ZCOUNT zset (0 +inf": fromCopy, "ZRANK zset a": fromCopy,
		"ZSCORE zset a": fromShard, "ZRANGE zset 0 -1 withscores": fromShard, "ZRANK zset a WITHSCORE": fromShard,
		"ZCOUNT zset 0x1 +inf": fromShard, "ZRANGEBYSCORE zset 0 1 LIMIT -1 1": fromShard, "ZCOUNT zset x y": fromShard,
	} {
		b.expect(line, b.direct(line), local)
	}
	b.expect("GEOPOS zset b", "[nil]", fromShard)
	b.expectStatus("zset", "may answer these reads differently")
}
