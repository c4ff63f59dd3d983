// Package deliver takes a command to whoever holds its key, and brings back the reply.
//
// Callers name a shard and say what the command needs: to block, to run under a WATCH, to
// be held to a user's rights. Which link carries it, whether a replica answers, and what a
// Redis Cluster's redirections take are decided here.
//
// A Pool belongs to its event loop, and a Client to one connection of that loop. A command
// is copied if it is kept; a reply is borrowed until its receiver returns.
package deliver
