package clients

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/test/testkit"
)

// expect checks the outcome of a go-redis command.
func expect[T comparable](t *testing.T, cmd interface{ Result() (T, error) }, want T) {
	t.Helper()
	if got, err := cmd.Result(); got != want || err != nil {
		t.Fatalf("%v: got %v and error %v, want %v", cmd, got, err, want)
	}
}

func TestGoRedis(t *testing.T) { eachFleet(t, useGoRedis) }

func useGoRedis(t *testing.T, addr string) {
	client := redis.NewClient(&redis.Options{Addr: addr})
	defer client.Close()
	for name, use := range map[string]func(*testing.T, *redis.Client){
		"pipeline and scan": usePipeline, "optimistic lock": useWatch, "script": useScript, "messages": useMessages,
	} {
		t.Run(name, func(t *testing.T) { use(t, client) })
	}
}

func usePipeline(t *testing.T, client *redis.Client) {
	ctx, pipe := t.Context(), client.Pipeline()
	var keys []string
	for i := range 100 {
		keys = append(keys, fmt.Sprintf("item:%02d", i))
		pipe.Set(ctx, keys[i], i, 0)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		t.Fatal(err)
	}
	if values := client.MGet(ctx, keys...).Val(); len(values) != len(keys) || values[42] != "42" {
		t.Fatalf("MGET gave %v", values)
	}
	found := slices.Sorted(client.Scan(ctx, 0, "item:*", 10).Iterator().Vals(ctx))
	if !slices.Equal(slices.Compact(found), keys) {
		t.Fatalf("SCAN gave %v", found)
	}
	expect(t, client.Del(ctx, keys...), 100)
}

func useWatch(t *testing.T, client *redis.Client) {
	const writers, each, attempts = 4, 10, 1000
	ctx := t.Context()
	increment := func(tx *redis.Tx) error {
		n, _ := tx.Get(ctx, "counter").Int() // 0 if it is missing
		_, err := tx.TxPipelined(ctx, func(pipe redis.Pipeliner) error { return pipe.Set(ctx, "counter", n+1, 0).Err() })
		return err
	}
	var group sync.WaitGroup
	for range writers {
		group.Go(func() {
			for done, tried := 0, 0; done < each && tried < attempts; tried++ {
				if client.Watch(ctx, increment, "counter") == nil {
					done++
				}
			}
		})
	}
	group.Wait()
	expect(t, client.Get(ctx, "counter"), fmt.Sprint(writers*each))
}

func useScript(t *testing.T, client *redis.Client) {
	script := redis.NewScript("return redis.call('incrby', KEYS[1], ARGV[1])")
	for i := range 10 {
		if n, err := script.Run(t.Context(), client, []string{fmt.Sprint("sum:", i)}, i).Int(); n != i || err != nil {
			t.Fatalf("got %d and error %v, want %d", n, err, i)
		}
	}
}

func useMessages(t *testing.T, client *redis.Client) {
	ctx := t.Context()
	subscription := client.Subscribe(ctx, "news")
	defer func() { _ = subscription.Close() }()
	if _, err := subscription.ReceiveTimeout(ctx, testkit.Patience); err != nil {
		t.Fatal(err)
	}
	expect(t, client.Publish(ctx, "news", "hello"), 1)
	if message, err := subscription.ReceiveTimeout(ctx, testkit.Patience); err != nil || fmt.Sprint(message) != "Message<news: hello>" {
		t.Fatalf("got %v and error %v", message, err)
	}
}

func TestWarmfrontUpServesStockTools(t *testing.T) {
	t.Parallel()
	addr := testkit.StartWarmfront(t, "up", "--http", "off").Addr()
	t.Run("go-redis", func(t *testing.T) { useGoRedis(t, addr) })
	t.Run("redis-cli", func(t *testing.T) {
		cli := testkit.Require(t, "redis-cli")
		for _, step := range [][2]string{
			{"flushall", "OK"}, {"mset a 1 b 2 c 3", "OK"}, {"-3 mget c a", "3\n1"}, {"-n 1 dbsize", "0"},
			{"--scan --pattern b", "b"}, {"--bigkeys", "3 strings with 3 bytes"},
		} {
			if got := output(t, cli, append([]string{"-p", portOf(addr)}, strings.Fields(step[0])...)...); !strings.Contains(got, step[1]) {
				t.Errorf("redis-cli %s printed %q, want %q", step[0], got, step[1])
			}
		}
	})
	t.Run("redis-benchmark", func(t *testing.T) {
		got := output(t, testkit.Require(t, "redis-benchmark"), "-p", portOf(addr), "-n", "1000", "-c", "10", "-t", "set,get,incr,mset", "--csv")
		if strings.Contains(got, "WARNING") || strings.Count(got, "\n") != 5 {
			t.Errorf("want a heading and four results, got:\n%s", got)
		}
		testkit.Dial(t, addr).Expect("GET counter:__rand_int__", `"1000"`)
	})
}
