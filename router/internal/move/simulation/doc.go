// Package simulation has no code. Its tests run package move and package transfer, as
// they are, against a model of servers, proxies and clients, without sockets and on a
// clock of their own.
package simulation
