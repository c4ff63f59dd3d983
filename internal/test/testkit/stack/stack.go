// Package stack starts storage nodes and proxies inside a test's own process, on
// real loopback sockets, so that the race detector and coverage see them.
//
// Everything it starts is stopped when the test ends.
package stack

import (
	"context"
	"fmt"
	"testing"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/proxy"
)

// Kind starts one kind of shard and returns its address.
type Kind func(t testing.TB, flags ...string) string

// Storage starts a storage node that keeps nothing on disk.
func Storage(t testing.TB, flags ...string) string {
	t.Helper()
	store := settings(t, config.Storage, append([]string{"--save", ""}, flags...))
	server, err := backend.Start(store, testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	stopLater(t, server.Shutdown)
	return server.Addr()
}

// Redis starts redis-server.
func Redis(t testing.TB, flags ...string) string {
	t.Helper()
	return testkit.StartRedis(t, flags...).Addr()
}

// Stock returns the kind that starts a release of Redis or Valkey.
func Stock(release testkit.Stock) Kind {
	return func(t testing.TB, flags ...string) string {
		t.Helper()
		return release.Start(t, flags...).Addr()
	}
}

// EachKind runs a test over storage nodes and over stock Redis.
func EachKind(t *testing.T, test func(t *testing.T, kind Kind)) {
	t.Helper()
	t.Run("storage", func(t *testing.T) { test(t, Storage) })
	t.Run("redis", func(t *testing.T) { test(t, Redis) })
}

// Shards starts count shards and returns their addresses.
func (kind Kind) Shards(t testing.TB, count int, flags ...string) []string {
	t.Helper()
	addrs := make([]string, count)
	for i := range addrs {
		addrs[i] = kind(t, flags...)
	}
	return addrs
}

// ShardName is the name that Proxy gives the shard at an index.
func ShardName(index int) string { return fmt.Sprintf("s%d", index) }

// Proxy starts a proxy with two event loops over shards, and returns its address.
func Proxy(t testing.TB, shards []string, flags ...string) string {
	t.Helper()
	args := []string{"--threads", "2"}
	for i, addr := range shards {
		args = append(args, "--shard", ShardName(i)+"="+addr)
	}
	// A test machine may be too busy for the usual timeouts.
	args = append(args, "--shard-timeout", "20s", "--shard-connect-timeout", "20s")
	server, err := proxy.Start(settings(t, config.Proxy, append(args, flags...)), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	stopLater(t, server.Shutdown)
	return server.Addr()
}

func settings(t testing.TB, mode config.Mode, flags []string) *config.Store {
	t.Helper()
	s, err := config.FromArgs(mode, append([]string{"--port", "0", "--dir", t.TempDir()}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	return config.NewStore(s)
}

func stopLater(t testing.TB, shutdown func(context.Context) error) {
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
		defer cancel()
		if err := shutdown(ctx); err != nil {
			t.Error(err)
		}
	})
}
