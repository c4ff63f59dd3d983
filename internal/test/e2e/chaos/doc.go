// Package chaos holds only a test. It runs a proxy and storage nodes as processes,
// under pipelining clients that check every reply, while nodes are killed, paused
// and filled, primaries fail over, shards are added and removed, links are cut, the proxy
// restarts, and other clients vanish in mid-command.
//
// The seed fixes the commands and the order of the faults, but not their timing.
package chaos
