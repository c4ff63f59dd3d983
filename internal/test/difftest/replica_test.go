package difftest

import (
	"math/rand/v2"
	"net"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestRedis70CanApplyWhatTheNewerCommandsPropagate(t *testing.T) {
	replica, primary := startOracle(t, testkit.Redis70), Server(stack.Storage(t, "--repl-diskless-sync-delay", "0"))
	compareFollowers(t, testkit.Valkey9, "valkey strings lists sets zsets streams", primary, replica, primary)
}

// The witness is a replica of the primary's own kind, since that does not always end like its primary.
func TestAStorageNodeAppliesWhatNewerPrimariesPropagate(t *testing.T) {
	testkit.RequireLong(t, "it waits for four full syncs")
	for release, families := range map[testkit.Stock]string{
		testkit.Redis8:  "streams strings lists sets zsets keys bitmaps",
		testkit.Valkey9: "valkey strings lists sets zsets keys bitmaps",
	} {
		t.Run(string(release), func(t *testing.T) {
			compareFollowers(t, release, families, startOracle(t, release), startStorage(t, release), startOracle(t, release))
		})
	}
}

// compareFollowers sends a release's commands to a primary, and compares the contents of a replica with
// the primary's. They may differ only if the replica agrees with the witness.
func compareFollowers(t *testing.T, release testkit.Stock, families string, primary, replica, witness Server) {
	t.Helper()
	host, port, _ := net.SplitHostPort(string(primary))
	leader, writer := testkit.Dial(t, string(primary)), primary.Connect(t, false)
	var followers []*testkit.Client
	for _, server := range []Server{replica, witness} {
		if server != primary {
			followers = append(followers, testkit.Dial(t, string(server)))
			followers[len(followers)-1].Expect("REPLICAOF "+host+" "+port, "OK")
		}
	}
	g := newGen(t, rand.NewPCG(testkit.Seed(t), 0), Options{Oracle: release, Families: strings.Fields(families)})
	g.lacked = lackedCommands(t, primary)
	p := newPair(t, replica.Connect(t, false), witness.Connect(t, false), g.library, Options{})
	withPrimary := newPair(t, p.subject, primary.Connect(t, false), g.library, Options{})
	awaitReplicas(t, leader, followers)
	for left := testkit.EnvInt(t, commandsVariable, testkit.Size(roundSteps, 10*roundSteps)); left > 0; left -= roundSteps {
		g.progress = 0
		commands := step{{"SELECT", "0"}, {"FLUSHALL"}}
		for range roundSteps {
			commands = append(commands, g.next()...)
		}
		exchange(t, "primary", writer, commands)
		awaitReplicas(t, leader, followers)
		if found := p.compareContents(); found != nil && withPrimary.compareContents() != nil {
			got, want := contrast(found.got, found.want)
			t.Fatalf("difference in the %s\nreplica: %s\nwitness: %s", found.what, got, want)
		}
	}
}

func awaitReplicas(t *testing.T, primary *testkit.Client, replicas []*testkit.Client) {
	t.Helper()
	for _, replica := range replicas {
		testkit.Eventually(t, "a replica to catch up", func() bool {
			return replica.Info("replication", "master_link_status") == "up" &&
				replica.Info("replication", "slave_repl_offset") == primary.Info("replication", "master_repl_offset")
		})
	}
}
