package streams_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/command/dialect"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
	"warmfront/internal/test/testkit"
)

// history builds a stream with several nodes, deleted entries, odd fields, groups and deliveries.
func history(entries int) []string {
	lines := []string{"XGROUP CREATE s g 0 MKSTREAM", "XGROUP CREATE s idle $"}
	for i := 1; i <= entries; i++ {
		lines = append(lines, fmt.Sprintf("XADD s %d-%d f%d %d", i, 9-i%10, i%7/6, -i*i*i))
	}
	return append(lines, "XREADGROUP GROUP g ann COUNT 3 STREAMS s >", "XREADGROUP GROUP g bob COUNT 2 STREAMS s >",
		"XDEL s 4-5", "XTRIM s MINID 2", "XGROUP CREATECONSUMER s g cy")
}

func TestDumpsPassToRedisAndBackUnchanged(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	for _, line := range history(250) {
		redis.Do(strings.Fields(line)...)
	}
	h := enginetest.New(t)
	if reply := testkit.Render(h.Value("RESTORE", "s", "0", string(redis.Value("DUMP", "s").Str))); reply != "OK" {
		t.Fatalf("RESTORE of Redis's dump: %s", reply)
	}
	h.Expect("XRANGE s - +", redis.Do("XRANGE", "s", "-", "+"))
	h.Expect("XINFO GROUPS s", redis.Do("XINFO", "GROUPS", "s"))
	redis.Expect("CONFIG SET sanitize-dump-payload yes", "OK")
	if reply := redis.Do("RESTORE", "back", "0", string(h.Value("DUMP", "s").Str)); reply != "OK" {
		t.Fatalf("RESTORE on Redis: %s", reply)
	}
	redis.Expect("XINFO STREAM back FULL COUNT 0", redis.Do("XINFO", "STREAM", "s", "FULL", "COUNT", "0"))
}

// payload encodes, in any layout, a stream whose entry 5-1 is pending with one consumer.
func payload(layout rdb.Type) []byte {
	entryID := []byte("\x00\x00\x00\x00\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x01")
	pack := listpack.New(nil)
	for _, element := range strings.Fields("1 0 1 f 0 2 0 0 v 4") {
		pack = listpack.Append(pack, listpack.Of([]byte(element)))
	}
	e := rdb.Encoder{Buf: []byte{byte(layout), 1}}
	e.String(entryID)
	e.String(pack)
	e.Raw([]byte{1, 5, 1})
	if layout != rdb.TypeStreamListpacks {
		e.Raw([]byte{5, 1, 0, 0, 1})
	}
	e.Raw([]byte{1, 1, 'g', 5, 1})
	if layout != rdb.TypeStreamListpacks {
		e.Length(1)
	}
	e.Raw(append([]byte{1}, entryID...))
	e.Millis(enginetest.Start - 30)
	e.Raw([]byte{2, 1, 1, 'c'})
	e.Millis(enginetest.Start - 20)
	if layout == rdb.TypeStreamListpacks3 {
		e.Millis(enginetest.Start - 10)
	}
	e.Raw(append([]byte{1}, entryID...))
	return rdb.SealDump(e.Buf)
}

func TestEveryStreamLayoutLoads(t *testing.T) {
	for _, layout := range []rdb.Type{rdb.TypeStreamListpacks, rdb.TypeStreamListpacks2, rdb.TypeStreamListpacks3} {
		h := enginetest.New(t)
		h.Expect(testkit.Line([]string{"RESTORE", "s", "0", string(payload(layout))}), "OK")
		h.Expect("XRANGE s - +", `[["5-1" ["f" "v"]]]`)
		h.Expect("XPENDING s g - + 9", `[["5-1" "c" 30 2]]`)
		h.Expect("XINFO CONSUMERS s g", `[["name" "c" "pending" 1 "idle" 20]]`)
		h.Expect("XINFO GROUPS s", `[["name" "g" "consumers" 1 "pending" 1 "last-delivered-id" "5-1" "entries-read" 1 "lag" 0]]`)
	}
}

func dumpBody(t testing.TB) []byte {
	h := enginetest.New(t)
	h.Configure(func(o *core.Options) { o.RDBCompression, o.StreamNodeMaxEntries = false, 5 })
	for _, line := range history(8) {
		h.Do(line)
	}
	body, err := rdb.OpenDump(h.Value("DUMP", "s").Str)
	if err != nil {
		t.Fatal(err)
	}
	return body
}

// restoreAndUse reports whether a payload is accepted. If so, the stream must work and survive another round trip.
func restoreAndUse(t *testing.T, body []byte) bool {
	h := enginetest.New(t)
	if h.Value("RESTORE", "s", "0", string(rdb.SealDump(bytes.Clone(body)))).IsError() {
		h.Expect("EXISTS s", "0")
		return false
	}
	for _, line := range []string{
		"XINFO STREAM s FULL", "XREVRANGE s + -", "XREADGROUP GROUP g ann STREAMS s s 0 >", "XAUTOCLAIM s g bob 0 0",
		"XDEL s 3-6", "XADD s * f0 v", "XTRIM s MAXLEN 3", "XGROUP DELCONSUMER s g bob", "XPENDING s g",
	} {
		h.Do(line)
	}
	h.Expect(testkit.Line([]string{"RESTORE", "again", "0", string(h.Value("DUMP", "s").Str)}), "OK")
	h.Expect("XRANGE again - +", h.Do("XRANGE s - +"))
	return true
}

func TestDamagedPayloadsAreRefusedOrUsable(t *testing.T) {
	body := dumpBody(t)
	for i := 1; i < len(body); i++ {
		if restoreAndUse(t, body[:i]) {
			t.Errorf("a payload cut to %d of %d bytes was accepted", i, len(body))
		}
		for _, flip := range []byte{0x01, 0x02, 0x40, 0x80, 0xff} {
			damaged := bytes.Clone(body)
			damaged[i] ^= flip
			restoreAndUse(t, damaged)
		}
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(dumpBody(f)[1:])
	f.Fuzz(func(t *testing.T, value []byte) {
		restoreAndUse(t, append([]byte{byte(rdb.TypeStreamListpacks2)}, value...))
	})
}

func TestActiveTimeComesFromTheLayoutThatHasIt(t *testing.T) {
	for layout, inactive := range map[rdb.Type]string{rdb.TypeStreamListpacks2: "20", rdb.TypeStreamListpacks3: "10"} {
		h := enginetest.New(t)
		h.Engine.SetLevel(dialect.Redis74)
		h.Expect(testkit.Line([]string{"RESTORE", "s", "0", string(payload(layout))}), "OK")
		h.Expect("COPY s copy", "1")
		h.Expect("XINFO CONSUMERS copy g", `[["name" "c" "pending" 1 "idle" 20 "inactive" `+inactive+`]]`)
	}
}

func TestAStreamWhoseStoredLengthIsWrongLoadsAsInRedis(t *testing.T) {
	body, err := rdb.OpenDump(payload(rdb.TypeStreamListpacks))
	if err != nil {
		t.Fatal(err)
	}
	overstated := string(rdb.SealDump(bytes.Replace(body, []byte{0xff, 1, 5, 1}, []byte{0xff, 3, 5, 1}, 1)))
	h := enginetest.New(t)
	h.Expect(testkit.Line([]string{"RESTORE", "s", "0", overstated}), "OK")
	h.Expect("XRANGE s - +", `[["5-1" ["f" "v"]]]`)
	h.Expect("XLEN s", "1")
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	redis.Expect(testkit.Line([]string{"RESTORE", "s", "0", overstated}), "OK")
	redis.Expect("XLEN s", "3")
}
