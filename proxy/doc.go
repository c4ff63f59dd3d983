// Package proxy is proxy mode: it makes a fleet of shards look like one Redis server.
//
// A command takes one way, downwards. The session checks it, the gate admits it, the package
// for its kind plans it, deliver takes it to whoever holds its keys, and the replies are merged
// into one. This package wires those together, chooses the kind, and serves commands on one key.
//
// Each event loop owns its clients, its links and its part of the hot tier, so the path of a
// command takes no lock. Commands and replies are borrowed for the length of a call.
package proxy
