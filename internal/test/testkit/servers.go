package testkit

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

const serversVariable = "WARMFRONT_TEST_SERVERS"

// Stock is a release of Redis or Valkey. Redis 7.0 is the one on PATH, and
// .ci/servers unpacks the others.
type Stock string

// The servers that tests run.
const (
	Redis62 Stock = "redis-6.2"
	Redis70 Stock = "redis-7.0"
	Redis8  Stock = "redis-8"
	Valkey9 Stock = "valkey-9"
)

// Program returns the path of one of the release's programs: "server", "cli" or, except
// in Redis 6.2, "sentinel", "check-rdb" and "check-aof". If it is missing the test is [Unavailable].
func (s Stock) Program(t testing.TB, role string) string {
	t.Helper()
	product, _, _ := strings.Cut(string(s), "-")
	if s == Redis70 {
		return Require(t, product+"-"+role)
	}
	servers := os.Getenv(serversVariable)
	if cache, err := os.UserCacheDir(); servers == "" && err == nil {
		servers = filepath.Join(cache, "warmfront-tools", "servers")
	}
	path := filepath.Join(servers, string(s), product+"-"+role)
	if _, err := os.Stat(path); err != nil {
		Unavailable(t, path+", which .ci/servers unpacks, is missing")
	}
	return path
}

// Start runs the server on a free port, with DEBUG enabled and no persistence.
// Further flags, such as "--appendonly", "yes", override those.
func (s Stock) Start(t testing.TB, flags ...string) *Process {
	t.Helper()
	path := s.Program(t, "server")
	port := Port(t)
	args := []string{"--port", strconv.Itoa(port), "--bind", "127.0.0.1", "--save", "", "--repl-diskless-sync-delay", "0"}
	if s != Redis62 {
		args = append(args, "--enable-debug-command", "yes")
	}
	for i, flag := range flags {
		if i > 0 && (flags[i-1] == "--save" || flags[i-1] == "--replicaof") && flag != "" {
			args = append(args, strings.Fields(flag)...) // Redis 6.2 takes no two words as one argument
		} else {
			args = append(args, flag)
		}
	}
	return Start(t, Program{Path: path, Args: args, Port: port})
}

// Usual is the release for a test that any will do for: [Redis70], unless WARMFRONT_TEST_STOCK names another.
func Usual() Stock { return cmp.Or(Stock(os.Getenv("WARMFRONT_TEST_STOCK")), Redis70) }

// StartRedis starts the [Usual] release.
func StartRedis(t testing.TB, flags ...string) *Process {
	t.Helper()
	return Usual().Start(t, flags...)
}
