package session_test

import (
	"context"
	"strconv"
	"testing"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/testkit"
	"warmfront/internal/testkit/scenario"
)

func startNode(t *testing.T, flags ...string) string {
	t.Helper()
	flags = append([]string{"--port", "0", "--save", "", "--dir", t.TempDir(), "--threads", "3"}, flags...)
	settings, err := config.FromArgs(config.Storage, flags...)
	if err != nil {
		t.Fatal(err)
	}
	server, err := backend.Start(config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stopAtOnce(t, server.Shutdown) })
	return server.Addr()
}

// stopAtOnce waits for no client, since the test is over.
func stopAtOnce(t *testing.T, shutdown func(context.Context) error) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if err := shutdown(ctx); err != nil {
		t.Error(err)
	}
}

func TestAStorageNodeFollowsTheScenarios(t *testing.T) {
	scenario.PlayFiles(t, "testdata/*.txt", func(t *testing.T) string { return startNode(t) })
}

func TestRedisFollowsTheScenarios(t *testing.T) {
	scenario.PlayFiles(t, "testdata/*.txt", func(t *testing.T) string { return testkit.StartRedis(t).Addr() })
}

func infoInt(t *testing.T, client *testkit.Client, field string) int {
	t.Helper()
	n, err := strconv.Atoi(client.Info("all", field))
	if err != nil {
		t.Fatalf("INFO %s: %v", field, err)
	}
	return n
}
