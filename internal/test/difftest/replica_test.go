package difftest

import (
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// The replica gets only the commands that the primary passes on, so any that it cannot apply shows in its contents.
func TestAReplicaOfAnotherKindEndsWithTheSameContents(t *testing.T) {
	storage := func(level testkit.Stock) func(*testing.T) Server {
		return func(t *testing.T) Server { t.Helper(); return startStorage(t, level) }
	}
	stock := func(release testkit.Stock) func(*testing.T) Server {
		return func(t *testing.T) Server { t.Helper(); return startOracle(t, release) }
	}
	for name, c := range map[string]struct {
		commandsOf       testkit.Stock
		primary, replica func(*testing.T) Server
		families         string
	}{
		"storage to Redis 7.0": {testkit.Valkey9, storage(testkit.Redis8), stock(testkit.Redis70), "valkey strings lists sets zsets"},
		"Valkey to storage":    {testkit.Valkey9, stock(testkit.Valkey9), storage(testkit.Redis70), "valkey strings lists sets keys bitmaps"},
		"Redis 8 to storage":   {testkit.Redis8, stock(testkit.Redis8), storage(testkit.Redis8), "streams strings lists sets zsets keys"},
	} {
		t.Run(name, func(t *testing.T) {
			primary, replica := c.primary(t), c.replica(t)
			host, port, _ := net.SplitHostPort(string(primary))
			follower, leader := testkit.Dial(t, string(replica)), testkit.Dial(t, string(primary))
			follower.Expect("REPLICAOF "+host+" "+port, "OK")
			g := newGen(t, rand.NewPCG(testkit.Seed(t), 0), Options{Oracle: c.commandsOf, Families: strings.Fields(c.families)})
			g.lacked = lackedCommands(t, primary)
			g.library.seeds = nil // some give hash fields a lifetime, which Redis 7.0 cannot hold
			p := newPair(t, replica.Connect(t, false), primary.Connect(t, false), g.library, Options{})
			for left := testkit.EnvInt(t, commandsVariable, testkit.Size(roundSteps, 10*roundSteps)); left > 0; left -= roundSteps {
				awaitReplica(t, leader, follower)
				steps := append(g.seeds(), step{{"SELECT", "0"}, {"FLUSHALL"}})
				for range roundSteps {
					steps = append(steps, g.next())
				}
				exchange(t, "primary", p.oracle, slices.Concat(steps...))
				awaitReplica(t, leader, follower)
				if found := p.compareContents(); found != nil {
					got, want := contrast(found.got, found.want)
					t.Fatalf("difference in the %s\nreplica: %s\nprimary: %s", found.what, got, want)
				}
			}
		})
	}
}

func awaitReplica(t *testing.T, primary, replica *testkit.Client) {
	t.Helper()
	testkit.Eventually(t, "the replica to catch up", func() bool {
		primary.Do("WAIT", "1", "10") // which has the primary send what it holds back
		return replica.Info("replication", "master_link_status") == "up" &&
			replica.Info("replication", "slave_repl_offset") == primary.Info("replication", "master_repl_offset")
	})
}
