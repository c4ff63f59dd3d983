package difftest

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

const (
	commandsVariable = "WARMFRONT_TEST_COMMANDS"
	familyVariable   = "WARMFRONT_TEST_FAMILY"

	defaultCommands = 10_000
	roundSteps      = 500 // a round starts from empty servers and ends by comparing their contents
	maxFailedRounds = 40
	maxReports      = 8
)

// Options adjusts a [Run]. The zero value is a short run of every family without pipelining.
type Options struct {
	// Oracle is the server to compare with: Redis 7.0, unless set. Commands that it lacks are not sent.
	// Start the subject with its [LevelFlags].
	Oracle testkit.Stock
	// Commands is how many to generate, over both protocols. WARMFRONT_TEST_COMMANDS overrides it.
	Commands int
	// Families limits the run to those named. WARMFRONT_TEST_FAMILY, a comma-separated list, overrides it.
	Families []string
	// Admit, if set, must accept a command for it to be sent.
	Admit func(args []string) bool
	// Depth is how many commands are sent before any reply is read.
	Depth int
	// Settings are directives and values, in turn, for CONFIG SET on both servers.
	Settings []string
	// Events also compares keyspace events. The subject must deliver them in one order with published messages.
	Events bool
	// SwapDumps ends each round by restoring every key on each server from the other's DUMP, and comparing again.
	SwapDumps bool
	// ShardOf, if set, says where the subject keeps a key. The subject may then refuse with
	// CROSSSLOT what must be atomic and spans shards, and redis-server is spared that too.
	ShardOf func(key string) int
	// Untagged removes the hash tag that keeps some of the generated keys together.
	Untagged bool
}

// SmallThresholds returns [Options.Settings] under which small collections change encoding.
func SmallThresholds(oracle testkit.Stock) []string {
	settings := strings.Fields(`hash-max-listpack-entries 8 hash-max-listpack-value 20 set-max-intset-entries 8
		zset-max-listpack-entries 8 zset-max-listpack-value 20 list-max-listpack-size 4
		stream-node-max-entries 4 hll-sparse-max-bytes 100`)
	if levelOf(oracle).ListpackEncodings() {
		settings = append(settings, "set-max-listpack-entries", "8", "set-max-listpack-value", "20")
	}
	return settings
}

// Run compares a subject with a fresh oracle, in RESP2 and in RESP3. It
// empties the subject. Each difference fails the test with a short reproduction.
// It returns how often each command, by name, succeeded on keys of several shards.
func Run(t *testing.T, subject Subject, options Options) (spanning map[string]int) {
	t.Helper()
	oracle := startOracle(t, options.oracle())
	lacked := lackedCommands(t, oracle)
	seed := testkit.Seed(t)
	commands := testkit.EnvInt(t, commandsVariable, cmp.Or(options.Commands, defaultCommands))
	if names := os.Getenv(familyVariable); names != "" {
		options.Families = strings.Split(names, ",")
	}
	spanning = map[string]int{}
	for i, protocol := range []string{"RESP2", "RESP3"} {
		t.Run(protocol, func(t *testing.T) {
			g := newGen(t, rand.NewPCG(seed, uint64(i)), options)
			g.lacked = lacked
			p := newPair(t, subject.Connect(t, i == 1), oracle.Connect(t, i == 1), g.library, options)
			p.spanning = spanning
			for _, report := range p.run(g, commands/2) {
				t.Error(report)
			}
			t.Logf("%d commands compared, %d refused with CROSSSLOT", p.compared, p.refused)
		})
	}
	return spanning
}

func newGen(t testing.TB, source rand.Source, options Options) *Gen {
	t.Helper()
	l, err := loadLibrary(options.oracle())
	if err != nil {
		t.Fatal(err)
	}
	forms, err := l.selectForms(options.Families)
	if errors.Is(err, errNoForms) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	return &Gen{Rand: rand.New(source), library: l, forms: forms, admit: options.Admit}
}

// run plays rounds and returns a report for each command that showed a difference.
func (p *pair) run(g *Gen, commands int) []string {
	var reports, reported []string
	for failed := 0; commands > 0 && failed < maxFailedRounds && len(reports) < maxReports; {
		steps := g.seeds()
		for range min(commands, roundSteps) {
			steps = append(steps, g.next())
		}
		commands -= roundSteps
		found := p.play(steps)
		if found == nil {
			continue
		}
		failed++
		if !slices.Contains(reported, found.topic) {
			reported = append(reported, found.topic)
			reports = append(reports, p.reproduce(steps, found))
		}
	}
	return reports
}
