// Package storage holds only tests. They check persistence and replication
// from outside a storage node, over sockets and files, against Redis's own
// server and tools.
package storage
