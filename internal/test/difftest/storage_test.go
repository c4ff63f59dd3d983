package difftest

import (
	"strings"
	"testing"

	"warmfront/internal/command/num"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// startStorage starts a storage node at the level of an oracle.
func startStorage(t *testing.T, oracle testkit.Stock) Server {
	t.Helper()
	return Server(stack.Storage(t, LevelFlags(oracle)...))
}

// compareStorage runs a comparison with default and with low thresholds, and with events.
func compareStorage(t *testing.T, oracle testkit.Stock, base Options) {
	t.Helper()
	for name, options := range map[string]Options{
		"defaults": {Commands: base.Commands, Depth: 100, SwapDumps: true},
		"small":    {Commands: base.Commands, Depth: 100, SwapDumps: true, Settings: SmallThresholds(oracle)},
		"events":   {Commands: base.Commands / 5, Events: true},
	} {
		options.Oracle, options.Families, options.Admit = oracle, base.Families, base.Admit
		t.Run(name, func(t *testing.T) { Run(t, startStorage(t, oracle), options) })
	}
}

func TestStorageAgreesWithRedis(t *testing.T) {
	compareStorage(t, testkit.Redis70, Options{Commands: testkit.Size(5000, 20_000)})
}

func TestStorageAgreesWithRedis8(t *testing.T) {
	compareStorage(t, testkit.Redis8, Options{Commands: testkit.Size(2000, 20_000)})
}

// redisAndValkeyAgree leaves out where the two differ on what both have, as Warmfront then follows
// Redis: Valkey refuses a hexadecimal double, reports BITCOUNT's faults in another order, and has its
// own words for a geo search without a member or a shape.
func redisAndValkeyAgree(args []string) bool {
	startsWithPolygon := func(at int) bool { return len(args) > at && strings.EqualFold(args[at], "BYPOLYGON") }
	switch name := strings.ToUpper(args[0]); {
	case HasWord(args, "0x10"):
		return false
	case name == "BITCOUNT":
		return len(args) == 3 && isInteger(args[2])
	case name == "GEOSEARCH":
		return startsWithPolygon(2)
	case name == "GEOSEARCHSTORE":
		return startsWithPolygon(3)
	}
	return true
}

func isInteger(arg string) bool {
	_, ok := num.ParseInt([]byte(arg))
	return ok
}

func TestStorageAgreesWithValkeyOnItsAdditions(t *testing.T) {
	compareStorage(t, testkit.Valkey9, Options{Commands: testkit.Size(1000, 10_000), Families: []string{"valkey"}, Admit: redisAndValkeyAgree})
}
