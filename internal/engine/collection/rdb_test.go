package collection_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// body spells a DUMP payload before its footer.
func body(layout rdb.Type, parts ...string) string {
	return string([]byte{byte(layout)}) + strings.Join(parts, "")
}

// text spells a string as an RDB file holds it.
func text(s string) string {
	enc := rdb.Encoder{Uncompressed: true}
	enc.String([]byte(s))
	return string(enc.Buf)
}

func double(f float64) string {
	return string(binary.LittleEndian.AppendUint64(nil, math.Float64bits(f)))
}

func millis(ms int64) string { return string(binary.LittleEndian.AppendUint64(nil, uint64(ms))) }

func length(n uint64) string {
	var enc rdb.Encoder
	enc.Length(n)
	return string(enc.Buf)
}

// packed spells a listpack in which even numbers are strings.
func packed(elements ...string) string {
	lp := listpack.New(nil)
	for _, element := range elements {
		lp = listpack.Append(lp, listpack.Element{Str: []byte(element)})
	}
	return text(string(lp))
}

// zipped spells a ziplist of short strings.
func zipped(elements ...string) string {
	const header = 10
	list, tail, previous := make([]byte, header), header, 0
	for _, element := range elements {
		tail = len(list)
		list = append(append(list, byte(previous), byte(len(element))), element...)
		previous = len(list) - tail
	}
	list = append(list, 0xFF)
	binary.LittleEndian.PutUint32(list, uint32(len(list)))
	binary.LittleEndian.PutUint32(list[4:], uint32(tail))
	binary.LittleEndian.PutUint16(list[8:], uint16(len(elements)))
	return text(string(list))
}

const (
	readList = "LRANGE k 0 -1"
	readHash = "HGETALL k"
	readSet  = "SORT k ALPHA"
	readZSet = "ZRANGE k 0 -1 WITHSCORES"

	readDeadlines = "HPEXPIRETIME k FIELDS 3 a b c"
)

type sample struct{ body, read, want string }

// everyLayout has a value in each layout that Redis 2.6 to 7.2 wrote.
func everyLayout() []sample {
	const pair, scored = `["a" "7"]`, `["b" "-inf" "a" "1.5"]`
	return []sample{
		{body(rdb.TypeList, "\x02", text("a"), text("7")), readList, pair},
		{body(rdb.TypeListZiplist, zipped("a", "7")), readList, pair},
		{body(rdb.TypeListQuicklist, "\x03", zipped("a"), zipped(), zipped("7")), readList, pair},
		{body(rdb.TypeListQuicklist2, "\x03\x01", text("a"), "\x02", packed(), "\x02", packed("7")), readList, pair},
		{body(rdb.TypeHash, "\x01", text("a"), text("7")), readHash, pair},
		{body(rdb.TypeHashZipmap, text("\x01\x01a\x01\x007\xff")), readHash, pair},
		{body(rdb.TypeHashZiplist, zipped("a", "7")), readHash, pair},
		{body(rdb.TypeHashListpack, packed("a", "7")), readHash, pair},
		{body(rdb.TypeSet, "\x02", text("a"), text("7")), readSet, `["7" "a"]`},
		{body(rdb.TypeSetListpack, packed("a", "7")), readSet, `["7" "a"]`},
		{body(rdb.TypeSetIntset, text("\x02\x00\x00\x00\x02\x00\x00\x00\xff\xff\x07\x00")), readSet, `["-1" "7"]`},
		{body(rdb.TypeZSet, "\x02", text("a"), "\x031.5", text("b"), "\xff"), readZSet, scored},
		{body(rdb.TypeZSet2, "\x02", text("a"), double(1.5), text("b"), double(math.Inf(-1))), readZSet, scored},
		{body(rdb.TypeZSetZiplist, zipped("b", "-inf", "a", "1.5")), readZSet, scored},
		{body(rdb.TypeZSetListpack, packed("a", "1.5", "b", "-inf")), readZSet, scored},
	}
}

// timedLayouts has a hash in each layout that holds fields' deadlines.
func timedLayouts() []sample {
	const soonest, want = 4_000_000_000_000, "[4000000000005 -1 4000000000000]"
	triples := packed("c", "3", "4000000000000", "a", "1", "4000000000005", "b", "2", "0")
	a, b, c := text("a")+text("1"), text("b")+text("2"), text("c")+text("3")
	return []sample{
		{body(rdb.TypeHashMetadata, millis(soonest), "\x03", length(6), a, length(0), b, length(1), c), readDeadlines, want},
		{body(rdb.TypeHashMetadataPreGA, "\x03", length(soonest+5), a, length(0), b, length(soonest), c), readDeadlines, want},
		{body(rdb.TypeHashListpackEx, millis(soonest), triples), readDeadlines, want},
		{body(rdb.TypeHashListpackExPreGA, triples), readDeadlines, want},
		{body(rdb.TypeValkeyHash, "\x03", a, millis(soonest+5), b, millis(-1), c, millis(soonest)), readDeadlines, want},
	}
}

func allSamples() []sample { return append(everyLayout(), timedLayouts()...) }

// seal makes a payload of the oldest version that has the body's layout.
func seal(body string) string {
	if body == "" {
		return string(rdb.SealDump(nil))
	}
	var enc rdb.Encoder
	enc.Layout(rdb.Type(body[0]))
	return string(rdb.SealDumpAs(append(enc.Buf, body[1:]...), max(rdb.Version70, rdb.Type(body[0]).Since())))
}

func restore(h *enginetest.Harness, body string) string {
	return testkit.Render(h.Value("RESTORE", "k", "0", seal(body), "REPLACE"))
}

func TestEveryLayoutIsRead(t *testing.T) {
	h := enginetest.New(t)
	for _, s := range allSamples() {
		if got := restore(h, s.body); got != "OK" {
			t.Errorf("%q: %s", s.body, got)
		}
		h.Expect(s.read, s.want)
	}
}

func TestRedisReadsTheSamplesAlike(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	for _, s := range everyLayout() {
		if rdb.Type(s.body[0]) == rdb.TypeSetListpack || rdb.Type(s.body[0]) == rdb.TypeZSetListpack {
			continue // the first is newer than Redis 7.0, and the second's sample is out of order
		}
		if got := redis.Do("RESTORE", "k", "0", string(rdb.SealDump([]byte(s.body))), "REPLACE"); got != "OK" {
			t.Errorf("%q: %s", s.body, got)
		}
		redis.Expect(s.read, s.want)
	}
}

func TestCorruptValuesAreRefusedAndLoseNothing(t *testing.T) {
	const hugeCount = "\x81\x00\x00\xff\xff\xff\xff\xff\xff"
	faults := map[string]string{
		"empty list":         body(rdb.TypeListQuicklist2, "\x01\x02", packed()),
		"empty hash":         body(rdb.TypeHashListpack, packed()),
		"empty set":          body(rdb.TypeSetIntset, text("\x02\x00\x00\x00\x00\x00\x00\x00")),
		"empty sorted set":   body(rdb.TypeZSet2, "\x00"),
		"unknown container":  body(rdb.TypeListQuicklist2, "\x01\x03", packed("a")),
		"repeated field":     body(rdb.TypeHashListpack, packed("a", "1", "a", "2")),
		"repeated member":    body(rdb.TypeSet, "\x02", text("a"), text("a")),
		"repeated integer":   body(rdb.TypeSetIntset, text("\x02\x00\x00\x00\x02\x00\x00\x00\x07\x00\x07\x00")),
		"repeated scored":    body(rdb.TypeZSet2, "\x02", text("a"), double(1), text("a"), double(2)),
		"repeated in a pack": body(rdb.TypeZSetListpack, packed("a", "1", "a", "2")),
		"field alone":        body(rdb.TypeHashZiplist, zipped("a", "1", "b")),
		"member alone":       body(rdb.TypeZSetListpack, packed("a", "1", "b")),
		"no deadline":        body(rdb.TypeHashListpackExPreGA, packed("a", "1")),
		"deadline as a word": body(rdb.TypeHashListpackExPreGA, packed("a", "1", "soon")),
		"negative deadline":  body(rdb.TypeHashListpackExPreGA, packed("a", "1", "-1")),
		"distant deadline":   body(rdb.TypeHashListpackEx, millis(1), packed("a", "1", "281474976710656")),
		"repeated timed":     body(rdb.TypeHashListpackEx, millis(1), packed("a", "1", "5", "a", "2", "0")),
		"negative soonest":   body(rdb.TypeHashMetadata, millis(-9), "\x01", length(20), text("a"), text("1")),
		"distant offset":     body(rdb.TypeHashMetadata, millis(1<<48-1), "\x01", length(2), text("a"), text("1")),
		"wrapping offset":    body(rdb.TypeHashMetadata, millis(9), "\x01", length(math.MaxUint64), text("a"), text("1")),
		"Valkey's negative":  body(rdb.TypeValkeyHash, "\x01", text("a"), text("1"), millis(-2)),
		"empty timed hash":   body(rdb.TypeValkeyHash, "\x00"),
		"binary NaN":         body(rdb.TypeZSet2, "\x01", text("a"), double(math.NaN())),
		"marked NaN":         body(rdb.TypeZSet, "\x01", text("a"), "\xfd"),
		"packed NaN":         body(rdb.TypeZSetListpack, packed("a", "nan")),
	}
	for _, s := range allSamples() {
		faults["huge count after "+s.body[:1]] = s.body[:1] + hugeCount
		for cut := 1; cut < len(s.body); cut++ {
			faults["cut to "+s.body[:cut]] = s.body[:cut]
		}
	}
	h := enginetest.New(t)
	h.Expect("SET k kept", "OK")
	for name, fault := range faults {
		if got := restore(h, fault); got != "-ERR Bad data format" {
			t.Errorf("%q: %s", name, got)
		}
	}
	h.Expect("GET k", `"kept"`)
}

func FuzzARestoredValueSurvivesAnotherDump(f *testing.F) {
	for _, s := range allSamples() {
		for i := range len(s.body) {
			damaged := []byte(s.body)
			damaged[i]++
			f.Add(damaged)
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		h := enginetest.New(t)
		if restore(h, string(body)) != "OK" {
			h.Expect("EXISTS k", "0")
			return
		}
		reads := []string{readList, readHash, readSet, readZSet, readDeadlines}
		var before []string
		for _, read := range reads {
			before = append(before, h.Do(read))
		}
		if got := h.Value("RESTORE", "k", "0", string(h.Value("DUMP", "k").Str), "REPLACE"); got.IsError() {
			t.Fatalf("its own dump gives %s", got.Str)
		}
		for i, read := range reads {
			h.Expect(read, before[i])
		}
	})
}

// server is an engine or a connection to redis-server.
type server interface {
	Value(words ...string) resp.Value
}

// contents returns the key's encoding and elements, with a hash's in order.
func contents(s server, read string) string {
	reply := s.Value(strings.Fields(read)...)
	if read == readHash {
		pairs := slices.Collect(slices.Chunk(reply.Elems, 2))
		slices.SortFunc(pairs, func(a, b []resp.Value) int { return bytes.Compare(a[0].Str, b[0].Str) })
		reply.Elems = slices.Concat(pairs...)
	}
	return testkit.Render(s.Value("OBJECT", "ENCODING", "k")) + testkit.Render(reply)
}

func TestDumpsCrossBetweenTheEngineAndRedis(t *testing.T) {
	redis, h := testkit.Dial(t, testkit.StartRedis(t, "--sanitize-dump-payload", "yes").Addr()), enginetest.New(t)
	long := strings.Repeat("x", 16370) // with a number, on both sides of a change in a listpack entry's trailer
	for _, value := range []struct{ add, format, read string }{
		{"RPUSH", "%d -%[1]d000 e%[1]d %[1]d000000000", readList},
		{"HSET", "f%d %[1]d", readHash},
		{"SADD", "%d", readSet},
		{"SADD", "1%d000000000", readSet},
		{"SADD", "m%d", readSet},
		{"ZADD", "%d.1 %[1]d", readZSet},
		{"ZADD", "-%[1]de16 m%[1]d", readZSet},
		{"RPUSH", long + "%08d " + long + "%07[1]d", readList},
		{"HSET", "%d " + long, readHash},
		{"ZADD", "inf " + long + "%d", readZSet},
	} {
		for _, count := range []int{1, 128, 129, 512, 513, 3000} {
			if count > 1 && len(value.format) > len(long) {
				break
			}
			for _, way := range [][2]server{{h, redis}, {redis, h}} {
				from, to := way[0], way[1]
				from.Value("DEL", "k")
				from.Value(strings.Fields(fill(value.add, value.format, count))...)
				reply := to.Value("RESTORE", "k", "0", string(from.Value("DUMP", "k").Str), "REPLACE")
				if got, want := contents(to, value.read), contents(from, value.read); reply.IsError() || got != want {
					t.Errorf("%d of %s %.20q from %T: %s\n got %.100s\nwant %.100s", count, value.add, value.format, from, reply.Str, got, want)
				}
			}
		}
	}
}
