package proxy

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// BenchmarkMGet alternates one MGET between a fleet of three storage nodes and one
// redis-server. It reports the ratio of their median times, and the fleet's time for
// each key, which stays level if the cost is linear.
func BenchmarkMGet(b *testing.B) {
	fleet := testkit.Dial(b, stack.Proxy(b, stack.Kind(stack.Storage).Shards(b, 3)))
	single := testkit.Dial(b, stack.Redis(b))
	for _, count := range []int{10_000, 100_000, 400_000} {
		fill, read := []string{"MSET"}, []string{"MGET"}
		for i := range count {
			key := fmt.Sprint("key:", i)
			fill, read = append(fill, key, fmt.Sprintf("%032d", i)), append(read, key)
		}
		fleet.Do(fill...)
		single.Do(fill...)
		request := resp.AppendStrings(nil, read...)
		b.Run(fmt.Sprint(count, "keys"), func(b *testing.B) {
			var fleetTimes, singleTimes []time.Duration
			for b.Loop() {
				got, fleetTime := timeRequest(b, fleet, request)
				want, singleTime := timeRequest(b, single, request)
				if !slices.Equal(got, want) {
					b.Fatal("the replies differ")
				}
				fleetTimes, singleTimes = append(fleetTimes, fleetTime), append(singleTimes, singleTime)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(fleetTimes)/median(singleTimes), "times-redis")
			b.ReportMetric(median(fleetTimes)/float64(count), "ns/key")
		})
	}
}

func timeRequest(b *testing.B, client *testkit.Client, request []byte) ([]byte, time.Duration) {
	start := time.Now()
	if err := client.Write(request); err != nil {
		b.Fatal(err)
	}
	reply, err := client.ReadFrame()
	if err != nil {
		b.Fatal(err)
	}
	return reply, time.Since(start)
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2])
}
