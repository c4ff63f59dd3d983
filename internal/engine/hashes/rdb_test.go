package hashes_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// server is an engine or a connection to a real server.
type server interface {
	Value(words ...string) resp.Value
}

// dumpAs returns the engine's hash h as a payload of a family.
func dumpAs(t *testing.T, h *enginetest.Harness, family rdb.Family) string {
	t.Helper()
	options := h.Engine.Options()
	record, err := h.Engine.DecodeDump(h.Value("DUMP", "h").Str, &options)
	value, ok := record.Object.(core.Value)
	if !ok {
		t.Fatalf("the engine cannot read its own DUMP: %v", err)
	}
	enc := rdb.Encoder{Family: family}
	enc.Layout(value.Layout(family))
	value.Encode(&enc)
	return string(rdb.SealDumpAs(enc.Buf, family.Newest()))
}

func TestDeadlinesCrossInDumpsBetweenTheEngineAndRealServers(t *testing.T) {
	for release, family := range map[testkit.Stock]rdb.Family{testkit.Redis8: rdb.Redis, testkit.Valkey9: rdb.Valkey} {
		t.Run(string(release), func(t *testing.T) {
			stock, h := testkit.Dial(t, release.Start(t, "--sanitize-dump-payload", "yes").Addr()), enginetest.New(t)
			for _, count := range []int{1, 20, 600} {
				fields := make([]string, count)
				for i := range fields {
					fields[i] = strconv.Itoa(i) + strings.Repeat("f", i%2)
				}
				fill := func(s server) string {
					s.Value("DEL", "h")
					for i, field := range fields {
						if s.Value("HSET", "h", field, field); i%3 != 1 {
							s.Value("HPEXPIREAT", "h", fmt.Sprint(1<<46-1-i%7*9_000_000_000_000), "FIELDS", "1", field)
						}
					}
					return describe(s, fields)
				}
				cross := func(to server, payload, want string) {
					t.Helper()
					if reply := to.Value("RESTORE", "h", "0", payload, "REPLACE"); reply.IsError() || describe(to, fields) != want {
						t.Errorf("%d fields to %T: %s\n got %.200s\nwant %.200s", count, to, reply.Str, describe(to, fields), want)
					}
				}
				want := fill(h)
				cross(stock, dumpAs(t, h, family), want)
				want = fill(stock)
				h.Value("DEL", "h")
				cross(h, string(stock.Value("DUMP", "h").Str), want)
			}
		})
	}
}

func describe(s server, fields []string) string {
	return testkit.Render(s.Value(append([]string{"HPEXPIRETIME", "h", "FIELDS", strconv.Itoa(len(fields))}, fields...)...)) +
		testkit.Render(s.Value(append([]string{"HMGET", "h"}, fields...)...)) + testkit.Render(s.Value("HLEN", "h"))
}
