package engine_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/format/rdb"
	"warmfront/internal/test/testkit"
)

const usedDatabases = 3

// churn runs a random write. Keys are few enough that they meet.
func churn(h *enginetest.Harness, random *rand.Rand, wholeDatabases bool) {
	forms := []string{
		"SET s# #", "SET s# # EX 1#", "APPEND s# #", "SETRANGE s# 1#0 x", "SETBIT s# # 1", "INCR n#", "DEL s# l# h#", "PERSIST s#", "EXPIRE h# 1#",
		"RPUSH l# # #", "RPUSH l1 LONG", "LPOP l#", "LSET l1 0 #", "HSET h# # #", "HSET h# # LONG", "HDEL h# #", "SADD e# #", "SADD e# m#", "SPOP e#",
		"ZADD z# # #", "ZADD z# # LONG", "ZPOPMIN z#", "XADD x# * f #", "XTRIM x# MAXLEN 1",
		"HSETEX h# PX 1#00 FIELDS 2 # # # #", "HSETEX h# KEEPTTL FIELDS 1 # LONG", "HSETEX h# PX 1# FIELDS 1 # #", "COPY h# h# REPLACE",
		"RENAME h# h#", "RENAME s# s#", "COPY z# z# REPLACE", "MOVE h# @", "MOVE s# @", "SUNIONSTORE e# e# e#",
	}
	if wholeDatabases && random.IntN(300) == 0 {
		forms = []string{"SWAPDB @ @", "SWAPDB @ @", "FLUSHDB", "FLUSHALL"}
	}
	line := strings.ReplaceAll(forms[random.IntN(len(forms))], "LONG", strings.Repeat("w", 200)+"#")
	for strings.ContainsAny(line, "#@") {
		line = strings.Replace(line, "#", strconv.Itoa(random.IntN(100)), 1)
		line = strings.Replace(line, "@", strconv.Itoa(random.IntN(usedDatabases)), 1)
	}
	h.Client.DB = random.IntN(usedDatabases)
	h.Do(line)
}

// contents describes every key.
func contents(h *enginetest.Harness) map[string]string {
	readers := map[string]string{
		"string": "GET %s", "list": "LRANGE %s 0 -1", "hash": "HGETALL %s",
		"set": "SMEMBERS %s", "zset": "ZRANGE %s 0 -1 WITHSCORES", "stream": "XRANGE %s - +",
	}
	all := map[string]string{}
	for h.Client.DB = range usedDatabases {
		for _, name := range h.Value("KEYS", "*").Elems {
			key := string(name.Str)
			kind := h.Do("TYPE " + key)
			words := strings.Fields(strings.Trim(h.Do(fmt.Sprintf(readers[kind], key)), "[]"))
			for i := len(words) - 2; kind == "hash" && i >= 0; i -= 2 {
				words = append(words, words[i]+h.Do("HPEXPIRETIME "+key+" FIELDS 1 "+words[i]))
			}
			if kind == "hash" || kind == "set" {
				slices.Sort(words)
			}
			all[fmt.Sprint(h.Client.DB, key)] = fmt.Sprint(kind, words, h.Do("PEXPIRETIME "+key))
		}
	}
	return all
}

// save takes a snapshot, calling between before each small slice.
func save(t *testing.T, h *enginetest.Harness, between func()) []byte {
	t.Helper()
	var (
		file bytes.Buffer
		enc  rdb.Encoder
	)
	snapshot := h.Engine.StartSnapshot(rdb.Version74)
	for done := false; !done; done = snapshot.Next(&enc, 100) {
		between()
	}
	writer, err := rdb.NewWriter(&file, snapshot.Version())
	if err == nil {
		_, err = writer.Write(enc.Buf)
	}
	if err != nil || writer.Finish() != nil {
		t.Fatalf("cannot write the file: %v", err)
	}
	return file.Bytes()
}

func load(t *testing.T, file []byte) *enginetest.Harness {
	t.Helper()
	h := enginetest.New(t)
	if err := rdb.Read(rdb.NewDecoder(file), h.Engine.NewLoader()); err != nil {
		t.Fatal(err)
	}
	return h
}

func TestASnapshotIsOfOneInstantWhateverHappensMeanwhile(t *testing.T) {
	h, random := enginetest.New(t), testkit.Rand(t)
	for round := range 8 {
		for range 4000 {
			churn(h, random, false)
		}
		if round%3 == 1 {
			h.Engine.StartSnapshot(rdb.Version74).Abort()
			churn(h, random, false)
		}
		for more := true; more; {
			more = h.Engine.Tick()
		}
		want, began := contents(h), h.Engine.Now()
		file := save(t, h, func() {
			for range 8 {
				churn(h, random, round%2 == 0)
			}
			h.Advance(time.Duration(round%2) * 10 * time.Millisecond)
			h.Engine.Tick()
		})
		loaded := load(t, file)
		loaded.Engine.SetTime(began)
		if got := contents(loaded); !maps.Equal(got, want) {
			t.Fatalf("round %d: loaded %d keys, want %d, or their values differ", round, len(got), len(want))
		}
	}
}

func TestAFieldTTLThatIsSetDuringASnapshotStaysOutOfIt(t *testing.T) {
	const hashes = 100
	h, timed := enginetest.New(t), 0
	for i := range hashes {
		h.Value("HSET", strconv.Itoa(i), "f", strings.Repeat("v", i)) // small ones and large ones
	}
	file := save(t, h, func() {
		for ; timed < hashes; timed++ {
			h.Value("HEXPIRE", strconv.Itoa(timed), "1000", "FIELDS", "1", "f")
		}
	})
	loaded := load(t, file)
	if !bytes.HasPrefix(file, []byte("REDIS0010")) || loaded.Value("DBSIZE").Int != hashes || loaded.Engine.HasExpiringFields() {
		t.Errorf("the file, which starts with %.9q, is not of its instant", file)
	}
	if next := save(t, h, func() {}); !bytes.HasPrefix(next, []byte("REDIS0012")) || !load(t, next).Engine.HasExpiringFields() {
		t.Errorf("the next file, which starts with %.9q, lacks the TTLs", next)
	}
}

func TestReplayingTheEffectsReproducesTheData(t *testing.T) {
	primary, replica, random := enginetest.New(t), enginetest.New(t), testkit.Rand(t)
	replica.Client.Replay = true
	primary.Engine.Hooks.Propagate = func(effect core.Effect) {
		replica.Client.DB = effect.DB
		replica.Replay(effect.Command)
	}
	primary.Configure(func(options *core.Options) { options.MaxMemory, options.Policy = memoryLimit, core.AllKeysRandom })
	for range 20_000 {
		churn(primary, random, false)
		primary.Advance(20 * time.Millisecond)
		primary.Engine.Tick()
	}
	if stats := primary.Engine.Stats(); stats.Evicted == 0 || stats.Expired == 0 || stats.ExpiredFields == 0 {
		t.Errorf("the run did not both evict and expire: %+v", stats)
	}
	replica.Engine.SetTime(primary.Engine.Now())
	if !maps.Equal(contents(replica), contents(primary)) {
		t.Error("the replica differs from its primary")
	}
}

func TestDeletingEverythingReturnsEveryCountedByte(t *testing.T) {
	h, random := enginetest.New(t), testkit.Rand(t)
	for range 10_000 {
		churn(h, random, false)
	}
	var overhead int64
	for h.Client.DB = range usedDatabases {
		for _, name := range h.Value("KEYS", "*").Elems {
			h.Value("DEL", string(name.Str))
		}
		overhead += h.Engine.DBStats(h.Client.DB).Overhead
	}
	if used := h.Engine.UsedMemory(); used != overhead || used > 1024 {
		t.Errorf("%d bytes are still counted, %d of them in indexes", used, overhead)
	}
}

func TestOnlyOneSnapshotRunsAtATime(t *testing.T) {
	h := enginetest.New(t)
	h.Do("SET k v")
	if first, second := h.Engine.StartSnapshot(rdb.Version74), h.Engine.StartSnapshot(rdb.Version74); first == nil || second != nil {
		t.Errorf("got snapshots %p and %p", first, second)
	}
}

func TestLoadingSkipsExpiredKeysUnlessAskedAndRefusesMissingDatabases(t *testing.T) {
	h := enginetest.New(t)
	h.Client.DB = 15
	h.Do("SET k v PXAT 5")
	file := save(t, h, func() {})
	for keep, want := range map[bool]int{false: 0, true: 1} {
		loader := enginetest.New(t).Engine.NewLoader()
		loader.KeepExpired = keep
		if err := rdb.Read(rdb.NewDecoder(file), loader); err != nil || loader.Loaded != want {
			t.Errorf("with KeepExpired %v, loaded %d keys: %v", keep, loader.Loaded, err)
		}
	}
	err := rdb.Read(rdb.NewDecoder(file), core.New(core.Options{Databases: 4}).NewLoader())
	if err == nil || !strings.Contains(err.Error(), "raise the databases setting") {
		t.Errorf("loading into too few databases gave %v", err)
	}
}

func TestAdoptingLoadedDataActsAsAFlush(t *testing.T) {
	h, loaded := enginetest.New(t), enginetest.New(t)
	h.Do("SET old v")
	loaded.Do("SET new v")
	h.Engine.Watch(&h.Client, []byte("new"))
	if err := h.Engine.Adopt(loaded.Engine.Engine); err != nil || !h.Engine.WatchBroken(&h.Client) {
		t.Errorf("the watch held, or adopting failed: %v", err)
	}
	h.Expect("KEYS *", `["new"]`)
}
