package session_test

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/scenario"
	"warmfront/internal/test/testkit/stack"
)

func startNode(t *testing.T, flags ...string) string {
	t.Helper()
	return stack.Storage(t, append([]string{"--threads", "3"}, flags...)...)
}

func TestAStorageNodeFollowsTheScenarios(t *testing.T) {
	t.Parallel()
	scenario.PlayFiles(t, "testdata/*.txt", func(t *testing.T) string { return startNode(t) })
}

func TestRedisFollowsTheScenarios(t *testing.T) {
	t.Parallel()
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
