package link

import (
	"strings"
	"sync"

	"warmfront/internal/command/dialect"
)

// Release is what a server says that it is.
type Release struct {
	// Version is its redis_version, which for Valkey is the Redis that it stands in for.
	Version dialect.Version
	Valkey  dialect.Version // its valkey_version, if it has one
	Storage bool            // it is a storage node
}

// ReleaseOf reads an answer to INFO. The result is zero if that names no version.
func ReleaseOf(info string) Release {
	return Release{
		Version: dialect.ParseVersion(infoField(info, "redis_version")), Valkey: dialect.ParseVersion(infoField(info, "valkey_version")),
		Storage: infoField(info, "warmfront_version") != "",
	}
}

// Server returns the release as package dialect knows it.
func (r Release) Server() dialect.Server {
	if r.Valkey != (dialect.Version{}) {
		return dialect.Server{Version: r.Valkey, Valkey: true}
	}
	return dialect.Server{Version: r.Version, Storage: r.Storage}
}

func infoField(info, name string) string {
	_, rest, _ := strings.Cut(info, "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

// Releases is what was last found at each address. The zero value is ready, and any
// goroutine may use it.
type Releases struct {
	mu    sync.RWMutex
	found map[string]Release
}

// Note records a release, unless it is zero: a server that is down is expected back as it was.
func (r *Releases) Note(addr string, release Release) {
	if release == (Release{}) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.found == nil {
		r.found = map[string]Release{}
	}
	r.found[addr] = release
}

// Forget drops an address that has left the topology.
func (r *Releases) Forget(addr string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.found, addr)
}

// Release returns what the server last said that it is, if it has ever answered.
func (e *Endpoint) Release() (release Release, known bool) {
	r := e.fleet.Releases
	r.mu.RLock()
	defer r.mu.RUnlock()
	release, known = r.found[e.addr]
	return release, known
}

// Level returns the level of the server's replies, or fallback if it has never answered.
func (e *Endpoint) Level(fallback dialect.Level) dialect.Level {
	if release, known := e.Release(); known {
		return release.Server().Level()
	}
	return fallback
}
