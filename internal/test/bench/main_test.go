package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
	"warmfront/internal/test/bench/scenario"
	"warmfront/internal/test/testkit"
)

func TestBadFlagsAreRefusedByName(t *testing.T) {
	for args, want := range map[string]string{
		"--rounds 0":      "--rounds",
		"--seconds NaN":   "--seconds",
		"--seconds 0":     "--seconds",
		"--scale -1":      "--scale",
		"--scenario nope": `"nope"`,
		"--scenario [":    `"["`,
		"forward-16":      "--scenario",
	} {
		if err := run(t.Context(), strings.Fields(args), io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a mention of %s", args, err, want)
		}
	}
}

func TestListShowsOnlyTheChosenScenariosOnceEach(t *testing.T) {
	var out bytes.Buffer
	if err := run(t.Context(), []string{"--list", "--scenario", "zipf-*,zipf-1"}, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Count(text, "\n") != 2 || !strings.HasPrefix(text, "zipf-16 ") {
		t.Fatal(text)
	}
}

func TestManualNamesEveryScenario(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testkit.ModuleRoot(t), "docs", "benchmark.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range scenario.All() {
		if !bytes.Contains(page, []byte("`"+s.Name+"`")) {
			t.Errorf("docs/benchmark.md lacks %s", s.Name)
		}
	}
}

// tinyRun runs the command at a size that shows its mechanics and no speed.
func tinyRun(t *testing.T, args ...string) (report.Report, error) {
	t.Helper()
	testkit.Require(t, "redis-server")
	testkit.Require(t, "nutcracker")
	path := filepath.Join(t.TempDir(), "results.json")
	args = append(args, "--rounds", "1", "--seconds", "0.02", "--scale", "0.001", "--json", path)
	err := run(t.Context(), args, io.Discard, io.Discard)
	if errors.Is(err, rig.ErrUnsupported) {
		t.Skip(err)
	}
	var results report.Report
	text, readErr := os.ReadFile(path)
	if readErr != nil || json.Unmarshal(text, &results) != nil {
		t.Fatalf("no results: %v, after %v", readErr, err)
	}
	return results, err
}

func TestEveryScenarioGivesFiguresWithThePeersStandingIn(t *testing.T) {
	testkit.RequireLong(t, "it runs every scenario")
	results, err := tinyRun(t, "--stand-in")
	// twemproxy has no INFO or ECHO and moves no keys, so these fail, and must not stop the others.
	impossible := []string{"hot-memory", "reshard", "limits-pipe"}
	if err == nil || len(results.Failures) != len(impossible) {
		t.Fatalf("failures: %+v, %v", results.Failures, err)
	}
	for _, s := range scenario.All() {
		measured := slices.ContainsFunc(results.Rows, func(row report.Row) bool { return row.Scenario == s.Name })
		if measured == slices.Contains(impossible, s.Name) {
			t.Errorf("%s has figures: %v", s.Name, measured)
		}
	}
	for _, load := range results.Loads {
		forwardsAll := strings.HasPrefix(load.Server, rig.Twemproxy)
		if load.CPU <= 0 || load.Throughput <= 0 || load.P99 < load.P50 || (load.ShardCommands == 1) != forwardsAll {
			t.Errorf("%+v", load)
		}
	}
}

func TestWarmfrontIsMeasuredInBothModes(t *testing.T) {
	results, err := tinyRun(t, "--binary", testkit.Binary(t), "--scenario", "forward-16,storage-get")
	if err != nil {
		t.Fatal(err, results.Failures)
	}
	var servers []string
	for _, load := range results.Loads {
		servers = append(servers, load.Server)
	}
	if !slices.Equal(servers, []string{rig.Warmfront, rig.Twemproxy, rig.Warmfront, rig.Redis}) {
		t.Fatalf("measured: %v", servers)
	}
}

func TestABaselineTakesTheOtherProxysPlace(t *testing.T) {
	results, err := tinyRun(t, "--binary", testkit.Binary(t), "--baseline", testkit.Binary(t), "--scenario", "forward-16")
	if err != nil || len(results.Loads) != 2 || results.Loads[1].Server != rig.Baseline {
		t.Fatal(err, results.Failures, results.Loads)
	}
}

func TestTheReshardScenarioMovesKeys(t *testing.T) {
	results, err := tinyRun(t, "--binary", testkit.Binary(t), "--scenario", "reshard")
	if err != nil || len(results.Rows) != 1 {
		t.Fatal(err, results.Failures, results.Rows)
	}
}
