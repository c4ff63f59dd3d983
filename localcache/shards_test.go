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

func TestOtherVersionsKeepTheReadsThatTheyAnswerDifferently(t *testing.T) {
	everywhere := []string{
		"GET string", "GETRANGE string 1 2", "BITCOUNT string", "GETBIT string 3", "HGET string f", "LRANGE list 0 -1", "LINDEX list -1",
		"ZSCORE whole a", "ZRANGE whole 0 -1 WITHSCORES", "ZRANGE odd 0 -1", "ZRANK odd a", "ZCOUNT odd (0 +inf",
	}
	scores := []string{"ZSCORE odd a", "ZMSCORE odd a b", "ZRANGE odd 0 -1 withscores", "ZREVRANGEBYSCORE odd 1 0 WITHSCORES", "ZSCORE large a"}
	only70 := []string{
		"BITCOUNT string 0 1 BIT", "BITPOS string 1", "GETRANGE string 0 -100", "BITFIELD_RO string GET u8 0", "LPOS list a",
		"GEOPOS whole a", "LINDEX list x", "LRANGE list 0 x", "ZRANGE whole 0 1 LIMIT 0 1", "ZCOUNT whole x y",
	}
	for _, c := range []struct {
		server, version string
		dump            uint16
		scores, rest    bool
	}{
		{"redis", "6.2.14", 9, fromCopy, fromShard},
		{"redis", "7.0.15", 10, fromCopy, fromCopy},
		{"redis", "7.2.4", 11, fromShard, fromShard},
		{"redis", "7.4.1", 12, fromShard, fromShard},
		{"valkey", "8.0.1", 11, fromShard, fromShard},
		{"valkey", "9.0.0", 80, fromShard, fromShard},
	} {
		t.Run(c.server+" "+c.version, func(t *testing.T) {
			b := newBench(t, 1, everyKeyHot...)
			b.shard.server, b.shard.version = c.server, c.version
			b.shard.editDumps(c.dump, unchanged)
			for _, line := range []string{"SET string text", "RPUSH list a b", "ZADD whole 10000000 a -inf b 0 c", "ZADD odd 1 b 0.1 a", "ZADD large 1e17 a"} {
				b.direct(line)
			}
			for i := range 1000 {
				b.direct(numbered("ZADD large 1 member", i))
			}
			check := func(lines []string, local bool) {
				for _, line := range lines {
					b.expect(line, b.direct(line), local)
				}
			}
			check(scores, c.scores) // first, so that they wait for the fills
			check(everywhere, fromCopy)
			if check(only70, c.rest); !c.rest {
				b.expectStatus("list", "not Redis 7.0")
			}
			b.expect("ZADD whole 0.1 a", "0", fromShard)
			check([]string{"ZSCORE whole a"}, c.scores)
			b.expect("ZREM odd a", "1", fromShard)
			b.heat("ZSCORE odd b")
			check([]string{"ZSCORE odd b"}, fromCopy)
		})
	}
}
