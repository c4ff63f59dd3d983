// Package servercmd answers the connection commands that read or change the server rather
// than the caller's own connection: ACL, CLIENT LIST and its kin, COMMAND, CONFIG, INFO,
// LATENCY, PUBSUB and SLOWLOG.
//
// It has no state. Each family is a value that names the parts of the server it needs,
// all safe for any goroutine, and its methods are handlers as package handler describes.
package servercmd

import (
	"time"

	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/version"
)

// Echo answers ECHO.
func Echo(c handler.Caller, args [][]byte) handler.Failure {
	c.Out().Bulk(args[1])
	return ""
}

// Time answers TIME.
func Time(c handler.Caller, _ [][]byte) handler.Failure {
	now, w := time.Now(), c.Out()
	w.Array(2)
	w.BulkInt(now.Unix())
	w.BulkInt(int64(now.Nanosecond()) / int64(time.Microsecond))
	return ""
}

// Lolwut answers LOLWUT.
func (i Info) Lolwut(c handler.Caller, _ [][]byte) handler.Failure {
	c.Out().Verbatim("Warmfront " + version.Warmfront + ", speaking Redis ver. " + i.Process.Version().String() + "\n")
	return ""
}

// EmptyArray answers a command that lists what Warmfront has none of.
func EmptyArray(c handler.Caller, _ [][]byte) handler.Failure {
	c.Out().Array(0)
	return ""
}

// NoClusterError is the reply by which clients know a standalone server.
const NoClusterError = "ERR This instance has cluster support disabled"

// RefuseCluster answers the commands of Redis Cluster.
func RefuseCluster(handler.Caller, [][]byte) handler.Failure { return NoClusterError }
