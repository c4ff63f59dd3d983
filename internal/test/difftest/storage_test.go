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
		"small":    {Commands: base.Commands, Depth: 100, SwapDumps: true, Settings: SmallThresholds()},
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
// Redis: Valkey refuses a hexadecimal double, and reports BITCOUNT's faults in another order.
func redisAndValkeyAgree(args []string) bool {
	return !HasWord(args, "0x10") && (!strings.EqualFold(args[0], "BITCOUNT") || len(args) == 3 && isInteger(args[2]))
}

func isInteger(arg string) bool {
	_, ok := num.ParseInt([]byte(arg))
	return ok
}

func TestStorageAgreesWithValkeyOnItsAdditions(t *testing.T) {
	compareStorage(t, testkit.Valkey9, Options{Commands: testkit.Size(1000, 10_000), Families: []string{"valkey"}, Admit: redisAndValkeyAgree})
}
