package difftest

import (
	"context"
	"testing"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func startStorage(t *testing.T) Server {
	t.Helper()
	settings, err := config.FromArgs(config.Storage, "--port", "0", "--save", "", "--dir", t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	server, err := backend.Start(config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Shutdown(context.Background()); err != nil {
			t.Error(err)
		}
	})
	return Server(server.Addr())
}

func TestStorageAgreesWithRedis(t *testing.T) {
	for name, options := range map[string]Options{
		"defaults": {Commands: testkit.Size(5000, 20_000), Depth: 100, SwapDumps: true},
		"small":    {Commands: testkit.Size(5000, 20_000), Depth: 100, SwapDumps: true, Settings: SmallThresholds()},
		"events":   {Commands: testkit.Size(1000, 4000), Events: true},
	} {
		t.Run(name, func(t *testing.T) { Run(t, startStorage(t), options) })
	}
}
