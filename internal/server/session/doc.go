// Package session is the connection code that the proxy and storage nodes share.
// It reads requests, checks them, answers the connection commands, queues
// transactions, and writes replies in request order. Every other command goes to
// the Executor that the server's Mode gave the client.
//
// A Client is made of parts, each a package below this one that owns its fields and
// cannot import this one. This package wires them together, and holds the way of a
// command through them: events takes it from the input, and Client.process checks it
// and then runs or queues it.
//
// Each event loop has one Worker, which owns that loop's clients and their
// replies. Their methods run on that loop unless they say otherwise. A command
// handed to an Executor is borrowed until the call returns.
package session
