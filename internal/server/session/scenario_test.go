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

func TestAStorageNodeAndNewerServersFollowTheirScenarios(t *testing.T) {
	t.Parallel()
	// Valkey's scenarios have only what works at every level.
	for release, level := range map[testkit.Stock]string{testkit.Redis8: "7.4", testkit.Valkey9: "7.0"} {
		files := "testdata/" + string(release) + "/*.txt"
		t.Run("storage at "+level, func(t *testing.T) {
			t.Parallel()
			scenario.PlayFiles(t, files, func(t *testing.T) string { return startNode(t, "--command-level", level) })
		})
		t.Run(string(release), func(t *testing.T) {
			t.Parallel()
			scenario.PlayFiles(t, files, func(t *testing.T) string { return release.Start(t).Addr() })
		})
	}
}

func infoInt(t *testing.T, client *testkit.Client, field string) int {
	t.Helper()
	n, err := strconv.Atoi(client.Info("all", field))
	if err != nil {
		t.Fatalf("INFO %s: %v", field, err)
	}
	return n
}
