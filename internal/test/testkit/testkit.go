// Package testkit holds what the tests of every package share: outside
// programs, loopback ports, child processes, a raw RESP client, a TCP relay
// that fails on demand, seeds and waiting.
//
// Helpers that take a [testing.TB] stop the test when they fail and clean up
// when it ends, so call them from the test's own goroutine. Everything they
// return is owned by the caller.
package testkit

import (
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience bounds every wait. It is generous because only a failing test uses it up.
const Patience = 30 * time.Second

const (
	requireToolsVariable = "WARMFRONT_TEST_REQUIRE_TOOLS"
	seedVariable         = "WARMFRONT_TEST_SEED"
	longestPoll          = 50 * time.Millisecond
)

// Require returns the path of an outside program. If it is not installed the test is [Unavailable].
func Require(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Unavailable(t, program+" is not on PATH")
	}
	return path
}

// Unavailable skips the test for want of something outside the project, or
// fails it when WARMFRONT_TEST_REQUIRE_TOOLS=1.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv(requireToolsVariable) == "1" {
		t.Fatalf("%s, and %s=1 forbids skipping", reason, requireToolsVariable)
	}
	t.Skipf("%s; install it to run this test", reason)
}

// Seed returns WARMFRONT_TEST_SEED, or else a fresh seed, and logs how to repeat the run.
func Seed(t testing.TB) uint64 {
	t.Helper()
	seed := uint64(EnvInt(t, seedVariable, int(rand.Int32())))
	t.Logf("repeat with %s=%d", seedVariable, seed)
	return seed
}

// Rand returns a generator started from [Seed].
func Rand(t testing.TB) *rand.Rand {
	t.Helper()
	return rand.New(rand.NewPCG(Seed(t), 0))
}

// EnvInt returns the integer in an environment variable, or fallback if it is unset.
func EnvInt(t testing.TB, variable string, fallback int) int {
	t.Helper()
	text := os.Getenv(variable)
	if text == "" {
		return fallback
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		t.Fatalf("%s=%q is not an integer", variable, text)
	}
	return n
}

// Eventually polls until the condition holds, and fails the test after [Patience].
// The description completes "waiting for ...".
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	if !poll(condition) {
		t.Fatalf("gave up after %v waiting for %s", Patience, what)
	}
}

func poll(condition func() bool) bool {
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !condition(); pause = min(2*pause, longestPoll) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Logger returns a logger that writes to the test log, and drops what comes after the test has ended.
func Logger(t testing.TB) *slog.Logger {
	out := &testLog{t: t}
	t.Cleanup(out.close)
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

type testLog struct {
	mu sync.Mutex
	t  testing.TB // nil once the test has ended
}

func (l *testLog) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.t != nil {
		l.t.Log(strings.TrimSuffix(string(line), "\n"))
	}
	return len(line), nil
}

func (l *testLog) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.t = nil
}
