package difftest

import (
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// startStorage starts a storage node at the level of an oracle.
func startStorage(t *testing.T, oracle testkit.Stock) Server {
	t.Helper()
	return Server(stack.Storage(t, LevelFlags(oracle)...))
}

// compareStorage runs the families, or all of them, with default and with low thresholds, and with events.
func compareStorage(t *testing.T, oracle testkit.Stock, commands int, families ...string) {
	t.Helper()
	for name, options := range map[string]Options{
		"defaults": {Commands: commands, Depth: 100, SwapDumps: true},
		"small":    {Commands: commands, Depth: 100, SwapDumps: true, Settings: SmallThresholds()},
		"events":   {Commands: commands / 5, Events: true},
	} {
		options.Oracle, options.Families = oracle, families
		t.Run(name, func(t *testing.T) { Run(t, startStorage(t, oracle), options) })
	}
}

func TestStorageAgreesWithRedis(t *testing.T) {
	compareStorage(t, testkit.Redis70, testkit.Size(5000, 20_000))
}

func TestStorageAgreesWithRedis8(t *testing.T) {
	compareStorage(t, testkit.Redis8, testkit.Size(2000, 20_000))
}

func TestStorageAgreesWithValkeyOnItsAdditions(t *testing.T) {
	compareStorage(t, testkit.Valkey9, testkit.Size(1000, 10_000), "valkey")
}
