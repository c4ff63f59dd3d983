package adoption

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// sampleKeys has every length up to several hash blocks, bytes above ASCII at every
// place in a block, and hash tags that are whole, empty and broken.
func sampleKeys() []string {
	keys := []string{"", "ключ", "用户:1", "{}", "a{}b", "{}a}", "}{a", "{{a}}", "$$", "$a$b$", "a$b"}
	for n := range 400 {
		keys = append(keys, strings.Repeat("k", n%40)+strconv.Itoa(n))
		if runtime.GOARCH == "amd64" { // elsewhere nutcracker's bytes have no sign
			keys = append(keys, strconv.Itoa(n)+strings.Repeat("\xe9", 1+n%17))
		}
	}
	for n := range 40 {
		keys = append(keys, fmt.Sprintf("user:{%d}:name", n), fmt.Sprintf("user:$%d$:name", n))
	}
	if runtime.GOARCH != "amd64" {
		keys = append(keys[:1], keys[3:]...)
	}
	return keys
}

func mustPipeline(t *testing.T, c *testkit.Client, keys []string, command func(key string) []string) []resp.Value {
	t.Helper()
	commands := make([][]string, len(keys))
	for i, key := range keys {
		commands[i] = command(key)
	}
	replies, err := pipeline(c, commands...)
	if err != nil {
		t.Fatal(err)
	}
	return replies
}

func writeKeys(t *testing.T, c *testkit.Client, keys []string) {
	t.Helper()
	for i, reply := range mustPipeline(t, c, keys, func(key string) []string { return []string{"SET", key, "=" + key} }) {
		if reply.IsError() {
			t.Fatalf("SET %q: %s", keys[i], reply.Str)
		}
	}
}

func expectKeys(t *testing.T, c *testkit.Client, keys []string) {
	t.Helper()
	var missing []string
	for i, reply := range mustPipeline(t, c, keys, func(key string) []string { return []string{"GET", key} }) {
		if string(reply.Str) != "="+keys[i] {
			missing = append(missing, keys[i])
		}
	}
	if len(missing) > 0 {
		t.Fatalf("%d of %d keys were not found, such as %q", len(missing), len(keys), missing[:min(len(missing), 5)])
	}
}

// startNutcracker runs a pool with these settings, and returns its address and file.
func startNutcracker(t *testing.T, settings []string, servers ...string) (addr, file string) {
	t.Helper()
	path, port := testkit.Require(t, "nutcracker"), testkit.Port(t)
	lines := append([]string{"pool:", "listen: " + testkit.Loopback(port), "redis: true"}, settings...)
	file = testkit.WriteFile(t, "nutcracker.yml", strings.Join(lines, "\n  ")+"\n  servers:\n   - "+strings.Join(servers, "\n   - ")+"\n")
	args := []string{"-c", file, "-v", "4", "-a", "127.0.0.1", "-s", strconv.Itoa(testkit.Port(t))}
	return testkit.Start(t, testkit.Program{Path: path, Args: args, Port: port}).Addr(), file
}

func flush(t *testing.T, shards []string) {
	t.Helper()
	for _, addr := range shards {
		testkit.Dial(t, addr).Expect("FLUSHALL", "OK")
	}
}

func TestKeysWrittenThroughNutcrackerAreFound(t *testing.T) {
	t.Parallel()
	shards, keys := stack.Kind(stack.Storage).Shards(t, 5), sampleKeys()
	weights, names, tags := []int{1, 7, 2, 3, 12}, []string{"cache10", "cache9", "b", "", "a"}, []string{"", "{}", "$$"}
	for i, hash := range config.Hashes() {
		for j, distribution := range []string{"ketama", "modula"} {
			t.Run(string(hash)+"/"+distribution, func(t *testing.T) {
				flush(t, shards)
				settings := []string{"hash: " + string(hash), "distribution: " + distribution}
				if tag := tags[(i+j)%len(tags)]; tag != "" {
					settings = append(settings, `hash_tag: "`+tag+`"`)
				}
				var servers []string
				for n, addr := range shards {
					if servers = append(servers, fmt.Sprintf("%s:%d", addr, weights[n])); i%2 == 0 {
						servers[n] += " " + names[n]
					}
				}
				addr, file := startNutcracker(t, settings, servers...)
				writeKeys(t, testkit.Dial(t, addr), keys)
				expectKeys(t, testkit.Dial(t, stack.Proxy(t, nil, "--twemproxy", file)), keys)
			})
		}
	}
}

func TestHugeWeightsArePlacedAsNutcrackerDoes(t *testing.T) {
	t.Parallel()
	keys := sampleKeys()
	for distribution, weights := range map[string][]int{"ketama": {100000, 16777217, 30000001, 1}, "modula": {100000, 70001, 250000, 1}} {
		var servers []string
		for n, addr := range stack.Kind(stack.Storage).Shards(t, len(weights)) {
			servers = append(servers, fmt.Sprintf("%s:%d", addr, weights[n]))
		}
		addr, file := startNutcracker(t, []string{"distribution: " + distribution, "auto_eject_hosts: true"}, servers...)
		writeKeys(t, testkit.Dial(t, addr), keys)
		expectKeys(t, testkit.Dial(t, stack.Proxy(t, nil, "--twemproxy", file)), keys)
	}
}

// With 25 equal servers, 32-bit rounding gives each 39 digests and not 40.
func TestNutcrackersRoundingAndSocketNamesAreReproduced(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "s")
	if len(socket) > 78 {
		socket = filepath.Join(filepath.Dir(filepath.Dir(socket)), "s")
	}
	stack.Storage(t, "--unixsocket", socket, "--port", "auto")
	servers := []string{socket + ":1"}
	for _, addr := range stack.Kind(stack.Storage).Shards(t, 24, "--threads", "1") {
		servers = append(servers, addr+":1")
	}
	addr, file := startNutcracker(t, nil, servers...)
	writeKeys(t, testkit.Dial(t, addr), sampleKeys())
	expectKeys(t, testkit.Dial(t, stack.Proxy(t, nil, "--twemproxy", file)), sampleKeys())
}

func TestNutcrackersDatabaseCarriesOver(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 2)
	addr, file := startNutcracker(t, []string{"redis_db: 5"}, shards[0]+":1", shards[1]+":1")
	writeKeys(t, testkit.Dial(t, addr), sampleKeys())
	c := testkit.Dial(t, stack.Proxy(t, nil, "--twemproxy", file))
	expectKeys(t, c, sampleKeys())
	c.Expect("RESET", "RESET")
	expectKeys(t, c, sampleKeys())
}

// With a password, nutcracker writes to database 0 whatever redis_db says.
func TestNutcrackersPasswordCarriesOver(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Redis).Shards(t, 2, "--requirepass", "s3cret")
	addr, file := startNutcracker(t, []string{"redis_auth: s3cret", "redis_db: 5"}, shards[0]+":1", shards[1]+":1")
	old := testkit.Dial(t, addr)
	old.Expect("AUTH s3cret", "OK")
	writeKeys(t, old, sampleKeys())
	c := testkit.Dial(t, stack.Proxy(t, nil, "--twemproxy", file+":pool", "--default-db", "0"))
	c.Expect("GET a", "-NOAUTH...")
	c.Expect("AUTH s3cret", "OK")
	expectKeys(t, c, sampleKeys())
}

func TestKeysWrittenThroughAGoRedisRingAreFound(t *testing.T) {
	t.Parallel()
	shards, addrs := stack.Kind(stack.Storage).Shards(t, 4), map[string]string{}
	for i, addr := range shards {
		addrs[stack.ShardName(i)] = addr
	}
	ring := redis.NewRing(&redis.RingOptions{Addrs: addrs, ReadTimeout: testkit.Patience})
	defer func() { _ = ring.Close() }()
	keys := sampleKeys()[1:] // a Ring sends the empty key to any shard
	for _, key := range keys {
		if err := ring.Set(t.Context(), key, "="+key, 0).Err(); err != nil {
			t.Fatal(err)
		}
	}
	expectKeys(t, testkit.Dial(t, stack.Proxy(t, shards, "--placement", "go-redis-ring")), keys)
}

func TestVerifyReportsKeysThatThePlacementWouldNotFind(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 3)
	addr := stack.Proxy(t, shards, "--placement", "ketama")
	c := testkit.Dial(t, addr)
	writeKeys(t, c, sampleKeys())
	verify := func() *testkit.Process {
		return testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: []string{"shard", "verify", "--proxy", addr}})
	}
	if run := verify(); run.Wait() != 0 || !strings.Contains(run.Log(), fmt.Sprintf("finds all %d keys", len(sampleKeys()))) {
		t.Fatalf("on a sound fleet:\n%s", run.Log())
	}
	for _, shard := range shards {
		direct := testkit.Dial(t, shard)
		direct.Expect("SELECT 3", "OK")
		direct.Do("SET", "every\x1bwhere\xff", "1")
	}
	got := askShard[fleetstatus.Verification](t, c, "verify")
	if got.Strays != 2 || len(got.Examples) != 2 || string(got.Examples[0].Exact) != "every\x1bwhere\xff" || got.Examples[0].DB != 3 {
		t.Fatalf("got %+v, want the key on the two shards that are not its own", got)
	}
	if run := verify(); run.Wait() != 1 || strings.Contains(run.Log(), "\x1b") || !strings.Contains(run.Log(), "would not find 2 of") {
		t.Fatalf("with strays:\n%q", run.Log())
	}
}

func TestAnAdoptedFleetGrowsShrinksAndTakesSlotsUnderLoad(t *testing.T) {
	t.Parallel()
	for _, placement := range []string{"ketama", "modula", "go-redis-ring", "jedis"} {
		t.Run(placement, func(t *testing.T) {
			shards, keys := stack.Kind(stack.Storage).Shards(t, 4), sampleKeys()
			addr := stack.Proxy(t, shards[:3], "--placement", placement)
			c, traffic := testkit.Dial(t, addr), newLoad(t)
			writeKeys(t, c, keys)
			traffic.add(addr, func(c *testkit.Client, round int64) error {
				const counters = 20
				reply, err := c.Try("INCR", fmt.Sprint("counter", round%counters))
				if err == nil && reply.Int != round/counters+1 {
					err = fmt.Errorf("INCR number %d gave %s", round, testkit.Render(reply))
				}
				return err
			})
			for _, change := range [][]string{{"add", "new=" + shards[3]}, {"remove", "s1"}, {"placement", "slots"}} {
				traffic.progress()
				askShard[fleetstatus.Plan](t, c, change...)
				testkit.Eventually(t, "the move to end", func() bool { return askShard[fleetstatus.Status](t, c, "status").Move == nil })
				expectKeys(t, c, keys)
				if got := askShard[fleetstatus.Verification](t, c, "verify"); got.Strays > 0 || got.Shards[len(got.Shards)-1].Keys == 0 {
					t.Fatalf("after %v: %+v", change, got)
				}
			}
			traffic.progress()
			testkit.Dial(t, shards[1]).Expect("DBSIZE", "0")
		})
	}
}

func TestAStoredPlacementThatContradictsTheSettingsStopsTheStart(t *testing.T) {
	t.Parallel()
	flags := []string{"--dir", t.TempDir(), "--shard", "a=" + stack.Storage(t)}
	testkit.StartWarmfront(t, "proxy", flags...).Stop()
	port := strconv.Itoa(testkit.Port(t))
	again := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: append([]string{"proxy", "--port", port, "--placement", "ketama"}, flags...)})
	if again.Wait() == 0 || !strings.Contains(again.Log(), "has placement slots, but the settings ask for placement ketama") {
		t.Fatalf("it said:\n%s", again.Log())
	}
}
