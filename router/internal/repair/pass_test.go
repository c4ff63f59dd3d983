package repair

import (
	"context"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// servers is a Fleet that calls securing in place of making anything safe.
type servers struct {
	pool     *node.Pool
	topology *topology.Topology
	securing func()
}

func (s servers) Open(ctx context.Context, shard, db int) (node.Conn, error) {
	return s.pool.Open(ctx, node.Target{Addr: s.topology.Shards[shard].Primary, DB: db})
}

func (s servers) Secure(context.Context, []int) error {
	s.securing()
	return nil
}

func TestAStrayWhoseFieldExpiresMeanwhileCountsAsUnchanged(t *testing.T) {
	settings, err := config.FromArgs(config.Proxy, "--shard", "a="+testkit.Redis8.Start(t).Addr(), "--shard", "b="+testkit.Redis8.Start(t).Addr())
	if err != nil {
		t.Fatal(err)
	}
	seed, err := topology.Seed(&settings.Fleet)
	if err != nil {
		t.Fatal(err)
	}
	locator, err := seed.Locator(&seed.Layout)
	if err != nil {
		t.Fatal(err)
	}
	shard := locator.Locate(0, []byte("h"))
	home, away := testkit.Dial(t, seed.Shards[shard].Primary), testkit.Dial(t, seed.Shards[1-shard].Primary)
	away.Expect("HSET h due 1 stays 2", "2")
	away.Expect("HPEXPIRE h 300 FIELDS 1 due", "[1]")
	pool := node.NewClients(config.NewStore(settings), node.Identity{}, nil).NewPool(1)
	defer pool.Close()
	var report fleetstatus.Repair
	pass := Pass{
		Fleet: servers{pool, seed, func() { away.Await("HEXISTS h due", "0") }}, Topology: seed, Locator: locator,
		Databases: []map[int]int64{{0: 1}, {0: 1}}, Limits: make([]topology.Limits, 2),
		Record: func(change func(*fleetstatus.Repair)) { change(&report) },
	}
	if err := pass.Run(t.Context()); err != nil || report.Moved != 1 || report.Duplicates+report.Conflicting != 0 {
		t.Fatalf("got %v and %+v", err, report)
	}
	home.Await("HGETALL h", `["stays" "2"]`)
	away.Expect("DBSIZE", "0")
}
