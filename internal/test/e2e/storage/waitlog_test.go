package storage

import (
	"slices"
	"testing"

	"warmfront/internal/format/rdb"
	"warmfront/internal/test/testkit"
)

func TestWaitAOFCountsOnlyReplicasThatHaveSyncedTheWrite(t *testing.T) {
	t.Parallel()
	type starter func(t *testing.T, flags ...string) peer
	storage := func(t *testing.T, flags ...string) peer { return startNode(t, flags...).peer }
	stock := func(release testkit.Stock) starter {
		return func(t *testing.T, flags ...string) peer { return connect(t, release.Start(t, flags...)) }
	}
	pairs := map[string][2]starter{"storage to storage": {storage, storage}}
	for _, release := range []testkit.Stock{testkit.Redis8, testkit.Valkey9}[:testkit.Size(1, 2)] {
		pairs["storage to "+string(release)] = [2]starter{storage, stock(release)}
		pairs[string(release)+" to storage"] = [2]starter{stock(release), storage}
	}
	logged := []string{"--appendonly", "yes", "--appendfsync", "always"}
	for name, pair := range pairs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primary := pair[0](t, logged...)
			primary.Expect("SET early v", "OK")
			replica := pair[1](t, slices.Concat(logged, primary.asPrimary())...)
			bare := pair[1](t, primary.asPrimary()...)
			awaitInfo(t, replica, "master_link_status", "up")
			awaitInfo(t, bare, "master_link_status", "up")
			primary.Expect("SET k v", "OK")
			primary.Send("FUNCTION", "RESTORE", string(rdb.SealDump(nil)), "APPEND") // a proxy's empty write
			primary.ExpectNext("OK")
			primary.Expect("WAITAOF 1 1 0", "[1 1]")

			replica.Expect("CONFIG SET appendfsync no", "OK")
			primary.Expect("SET k w", "OK")
			primary.Expect("WAIT 2 0", "2")
			primary.Expect("WAITAOF 1 1 30", "[1 0]")
			replica.Expect("CONFIG SET appendfsync everysec", "OK")
			primary.Expect("SET k x", "OK")
			primary.Expect("WAITAOF 1 1 0", "[1 1]")
		})
	}
}

func TestWaitAOFEndsWhenTheNodeBecomesAReplica(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	waiter := testkit.Dial(t, n.addr)
	waiter.Send("WAITAOF", "0", "1", "0")
	awaitInfo(t, n.peer, "blocked_clients", "1")
	n.Expect("REPLICAOF 127.0.0.1 1", "OK")
	waiter.ExpectNext("-UNBLOCKED force unblock...")
}
