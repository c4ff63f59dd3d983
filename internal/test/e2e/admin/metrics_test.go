package admin

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestMetricsCountCommands(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string, server target) {
		c := testkit.Dial(t, server.addr)
		repeat(c, 5, "SET", "private", "text")
		repeat(c, 2, "LLEN", "private")
		repeat(c, 3, "STRLEN")
		c.Do("EVAL", "return {err = 'private text'}", "0")
		samples := scrape(server.web)
		for name, want := range map[string]float64{
			`commands_total{command="set"}`:                 5,
			`command_duration_seconds_count{command="set"}`: 5,
			`command_errors_total{command="llen"}`:          2,
			`command_rejections_total{command="strlen"}`:    3,
			`error_replies_total{code="WRONGTYPE"}`:         2,
			`error_replies_total{code="other"}`:             1,
			`clients`:                                       1,
		} {
			if got := samples["warmfront_"+mode+"_"+name]; got != want {
				t.Errorf("%s is %v, want %v", name, got, want)
			}
		}
		if strings.Contains(fetch(server.web, "/metrics"), "private") {
			t.Error("a key name is in the metrics")
		}
	})
}

func TestUpReportsTheHotTierAndItsShards(t *testing.T) {
	t.Parallel()
	const shards, keys = 2, 40
	web := testkit.Addr(t)
	c := testkit.Dial(t, testkit.StartWarmfront(t, "up", "--shards", fmt.Sprint(shards), "--http", web, "--shard-timeout", "20s").Addr())
	awaitReadiness(t, web, "ready")
	for i := range keys {
		c.Expect(fmt.Sprintf("SET key:%d value", i), "OK")
	}
	samples, held := scrape(web), 0.0
	for i := 1; i <= shards; i++ {
		label := fmt.Sprintf(`shard="shard-%d"}`, i)
		onShard := samples[`warmfront_storage_keys{db="0",`+label]
		held += onShard
		if onShard == 0 || samples["warmfront_proxy_shard_replies_total{"+label] < onShard || samples["warmfront_storage_aof_size_bytes{"+label] == 0 {
			t.Errorf("shard %d lacks keys, replies or a log in %v", i, samples)
		}
	}
	if held != keys {
		t.Errorf("the shards report %v keys, want %d", held, keys)
	}
	testkit.Eventually(t, "hits in the hot tier", func() bool {
		repeat(c, 500, "GET", "key:0")
		return scrape(web)["warmfront_proxy_hot_hits_total"] > 0
	})
}

func TestMetricsFollowReplication(t *testing.T) {
	t.Parallel()
	primary, replica := startNode(t), startNode(t)
	host, port, _ := net.SplitHostPort(primary.addr)
	testkit.Dial(t, primary.addr).Expect("SET k v", "OK")
	testkit.Dial(t, replica.addr).Expect("REPLICAOF "+host+" "+port, "OK")
	awaitSample(t, replica.web, "warmfront_storage_replication_link_up", 1)
	awaitSample(t, replica.web, "warmfront_storage_primary", 0)
	awaitSample(t, replica.web, `warmfront_storage_keys{db="0"}`, 1)
	awaitSample(t, primary.web, "warmfront_storage_replicas", 1)
	awaitSample(t, primary.web, "warmfront_storage_replication_full_syncs_total", 1)
}

func TestMetricsFollowAMove(t *testing.T) {
	t.Parallel()
	shards := storageShards(t, 2)
	proxy := startProxy(t, shards[:1])
	c, destination := testkit.Dial(t, proxy.addr), testkit.Dial(t, shards[1])
	for i := range 50 {
		c.Expect(fmt.Sprintf("SET key:%d value", i), "OK")
	}
	destination.Expect("CLIENT PAUSE 60000 WRITE", "OK")
	c.Do("WARMFRONT", "SHARD", "ADD", "new="+shards[1])
	awaitSample(t, proxy.web, "warmfront_proxy_move_running", 1)
	awaitSample(t, proxy.web, "warmfront_proxy_move_slots", 8192)
	destination.Expect("CLIENT UNPAUSE", "OK")
	awaitSample(t, proxy.web, "warmfront_proxy_move_running", 0)
	awaitSample(t, proxy.web, `warmfront_proxy_shard_slots{shard="new"}`, 8192)
}
