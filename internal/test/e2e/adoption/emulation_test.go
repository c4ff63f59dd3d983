package adoption

import (
	"fmt"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestAClusterClientWorksUnderClusterEmulation(t *testing.T) {
	t.Parallel()
	addr := stack.Proxy(t, stack.Kind(stack.Storage).Shards(t, 2), "--cluster-emulation", "yes")
	for _, protocol := range []int{2, 3} {
		ctx := t.Context()
		client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{addr}, Protocol: protocol, ReadOnly: true, ReadTimeout: testkit.Patience})
		pipe := client.TxPipeline()
		pipe.Set(ctx, "{a}1", protocol, 0)
		pipe.Set(ctx, "{a}2", "x", 0)
		if _, err := pipe.Exec(ctx); err != nil {
			t.Fatal(err)
		}
		if got, err := client.Get(ctx, "{a}1").Int(); got != protocol {
			t.Fatalf("GET gave %d, %v", got, err)
		}
		id := client.ClusterMyID(ctx).Val()
		slots, err := client.ClusterSlots(ctx).Result() //nolint:staticcheck // cluster clients still send it
		if err != nil || len(slots) != 1 || slots[0].End != 16383 || slots[0].Nodes[0].Addr != addr || slots[0].Nodes[0].ID != id {
			t.Fatalf("CLUSTER SLOTS gave %+v, %v", slots, err)
		}
		shards, err := client.ClusterShards(ctx).Result()
		if err != nil || !slices.Equal(shards[0].Slots, []redis.SlotRange{{Start: 0, End: 16383}}) ||
			fmt.Sprint(shards[0].Nodes[0].Endpoint, ":", shards[0].Nodes[0].Port) != addr {
			t.Fatalf("CLUSTER SHARDS gave %+v, %v", shards, err)
		}
		if got, want := client.ClusterNodes(ctx).Val(), id+" "+addr+"@0 myself,master - 0 0 1 connected 0-16383\n"; got != want {
			t.Fatalf("CLUSTER NODES gave %q, want %q", got, want)
		}
		_ = client.Close()
	}
}

func TestClusterEmulationFollowsItsSettings(t *testing.T) {
	t.Parallel()
	c := testkit.Dial(t, stack.Proxy(t, []string{stack.Storage(t)}))
	c.Expect("CLUSTER SLOTS", "-ERR This instance has cluster support disabled")
	c.Expect("CONFIG SET cluster-emulation yes cluster-announce-ip front.example cluster-announce-port 7000", "OK")
	c.Expect("CLUSTER SLOTS", `[[0 16383 ["front.example" 7000 ...`)
	c.Expect("CLUSTER INFO", `"cluster_state:ok...`)
	c.Expect("CLUSTER FORGET x", "-ERR CLUSTER FORGET is not part of cluster-emulation...")
	if enabled, mode := c.Info("cluster", "cluster_enabled"), c.Info("server", "redis_mode"); enabled != "1" || mode != "cluster" {
		t.Fatalf("INFO has cluster_enabled:%s and redis_mode:%s", enabled, mode)
	}
}
