// Package router knows which shard holds each key, and keeps the links to them.
//
// A Router belongs to a proxy and may be used from any goroutine. It publishes
// immutable Tables. Each event loop has a Pool, which holds that loop's links and
// the table that it routes by.
package router

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"warmfront/internal/config"
	"warmfront/internal/link"
	"warmfront/internal/tlsconf"
	"warmfront/router/internal/topology"
)

// Router is a proxy's view of its fleet.
type Router struct {
	fleet *link.Fleet
	table *Table
}

// Open loads the stored topology, or stores the one that the settings describe.
// It does not wait for any shard.
func Open(cfg *config.Store, log *slog.Logger) (*Router, error) {
	stored, err := loadOrSeed(cfg.Current())
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, addr string) (net.Conn, error) {
		settings := cfg.Current()
		return tlsconf.Dial(ctx, settings, addr, settings.ShardTLS)
	}
	r := &Router{fleet: link.NewFleet(cfg, log, dial, "warmfront-"+rand.Text())}
	if r.table, err = r.newTable(stored); err != nil {
		return nil, err
	}
	return r, nil
}

func loadOrSeed(settings *config.Settings) (*topology.Topology, error) {
	path := filepath.Join(settings.Dir, topology.FileName)
	t, err := topology.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if t, err = topology.Seed(&settings.Fleet); err != nil {
			return nil, err
		}
		if err := os.MkdirAll(settings.Dir, 0o750); err != nil {
			return nil, fmt.Errorf("cannot make the directory for the topology: %w", err)
		}
		return t, t.WriteFile(path)
	}
	if err == nil && settings.Mode == config.Up {
		useLocalAddresses(t, settings.Shards)
	}
	return t, err
}

// useLocalAddresses points the topology at the shards of `warmfront up`, which
// listen on new ports at each start.
func useLocalAddresses(t *topology.Topology, local []config.Shard) {
	for _, shard := range local {
		for i := range t.Shards {
			if t.Shards[i].Name == shard.Name {
				t.Shards[i].Primary = shard.Primary
			}
		}
	}
}

// Table returns the newest table.
func (r *Router) Table() *Table { return r.table }

// Close ends the router's background work.
func (r *Router) Close() { r.fleet.Close() }
