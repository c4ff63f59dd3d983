// Package fanout serves the commands that go to several shards at once: those over independent
// keys, such as MGET, and those for the whole fleet, such as SCAN.
//
// A Loop belongs to its event loop, and a Client to one connection of that loop.
package fanout

import (
	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/server/pubsub"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
)

// Conn is what these commands need of a connection.
type Conn interface {
	DB() int
	RESP3() bool
	Closed() bool
}

// Loop is what the connections of one event loop share.
type Loop struct {
	Config *config.Store
	Placer *plan.Placer
	Tier   *localcache.Tier
	Cache  *localcache.Cache
	Hub    *pubsub.Hub
	// Move returns the one that is running, or nil.
	Move func() *fleetstatus.Move
}

// Client serves one connection.
type Client struct {
	loop     *Loop
	conn     Conn
	shards   *deliver.Client
	requests *request.Client
}

// NewClient returns the part of a connection.
func (l *Loop) NewClient(conn Conn, shards *deliver.Client, requests *request.Client) Client {
	return Client{l, conn, shards, requests}
}
