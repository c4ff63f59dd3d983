package main

import (
	"log/slog"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/proxy"
)

const proxyHelp = `Usage: warmfront proxy [FILE] [FLAGS]

Makes a fleet of storage nodes, Redis or Valkey servers look like one Redis server.

Examples:
  warmfront proxy --shard a=10.0.0.1:6379 --shard b=10.0.0.2:6379
  warmfront proxy --shard a=10.0.0.1:6379,10.0.0.3:6379 --hot-max-stale 0
  warmfront proxy --twemproxy /etc/nutcracker/nutcracker.yml:alpha
  warmfront proxy /etc/warmfront/proxy.conf --http 127.0.0.1:8379
`

const storageHelp = `Usage: warmfront storage [FILE] [FLAGS]

Runs one storage node, which stands in for redis-server.

Examples:
  warmfront storage --port 7001 --dir ./node-1 --appendonly yes
  warmfront storage --port 7002 --dir ./node-2 --replicaof "127.0.0.1 7001"
  warmfront storage --maxmemory 1gb --maxmemory-policy allkeys-lfu --save ""
  warmfront storage /etc/redis/redis.conf
`

func proxyCommand() subcommand {
	return serverMode{
		mode:    config.Proxy,
		summary: "Run a proxy in front of shards",
		help:    proxyHelp,
		start:   func(store *config.Store, log *slog.Logger) (server, error) { return proxy.Start(store, log) },
	}.command()
}

func storageCommand() subcommand {
	return serverMode{
		mode:    config.Storage,
		summary: "Run a storage node",
		help:    storageHelp,
		start:   func(store *config.Store, log *slog.Logger) (server, error) { return backend.Start(store, log) },
	}.command()
}
