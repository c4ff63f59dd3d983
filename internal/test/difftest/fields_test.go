package difftest

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func TestFieldLifetimesAgreeWithRedis(t *testing.T) {
	compareStorage(t, testkit.Redis8, Options{Commands: testkit.Size(500, 6000), Families: []string{"fields", "hashes"}})
}

func TestFieldOptionsAgreeWithValkey(t *testing.T) {
	// Valkey reads no DUMP of Redis's layout, so none are swapped.
	options := Options{Oracle: testkit.Valkey9, Families: []string{"valkeyfields"}, Commands: testkit.Size(500, 4000), Events: true}
	Run(t, startStorage(t, testkit.Valkey9), options)
}
