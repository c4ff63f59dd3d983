package chaos

import (
	"fmt"
	"os"
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

// usage is what a process could leak.
type usage struct{ goroutines, descriptors, clients, buffered, resident int }

func usageOf(t *testing.T, p *testkit.Process) usage {
	conn := testkit.Dial(t, p.Addr())
	defer conn.Close()
	field := func(section, name string) int {
		n, err := strconv.Atoi(conn.Info(section, name))
		if err != nil {
			t.Fatalf("INFO lacks %s", name)
		}
		return n
	}
	descriptors, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.PID())) // none where there is no /proc
	return usage{
		goroutines: field("server", "goroutines"), descriptors: len(descriptors), clients: field("clients", "connected_clients"),
		buffered: field("memory", "mem_clients_normal"), resident: field("memory", "used_memory_rss"),
	}
}

// within allows for links that open on demand and stay, and for the collector's headroom.
// A leak for each vanished client, or in a long run for each fault, is far above that.
func (u usage) within(before usage) bool {
	const (
		linksPerShard = 48 // of both loops, the relay of pushes, and the pool of a move
		links         = shardCount * linksPerShard
	)
	const goroutines, buffered, headroom = 8, 64 << 10, 96 << 20
	return u.goroutines <= before.goroutines+goroutines && u.descriptors <= before.descriptors+links &&
		u.clients <= before.clients+linksPerShard && u.buffered <= before.buffered+buffered && u.resident <= before.resident+headroom
}
