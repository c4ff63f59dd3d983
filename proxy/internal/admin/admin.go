// Package admin is what a proxy tells operators and lets them change: INFO, CONFIG,
// WARMFRONT, SHUTDOWN, the readings of the HTTP port, and its pose as a cluster.
//
// An Admin does not change once the proxy listens. It reaches what belongs to an event loop
// only on that loop.
package admin

import (
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// Loop is the parts of one event loop that are reported on.
type Loop struct {
	Pool  *deliver.Pool
	Cache *localcache.Cache
}

// Admin is that of one proxy.
type Admin struct {
	Config   *config.Store
	Routes   *router.Router
	Sessions *session.Server
	Loops    []Loop // in the order of the workers
	// KeepEvents is told each new value of notify-keyspace-events.
	KeepEvents func(classes string)
	// Stop asks the proxy to shut down.
	Stop func()
}

// Hooks returns the proxy's part in the connection commands.
func (a *Admin) Hooks() session.Hooks {
	return session.Hooks{
		Info: func(c *session.Client, report *info.Report, done func()) {
			a.report(a.poolOf(c.Worker()), report, done)
		},
		Version:    a.version,
		ResetStats: func(c *session.Client) { a.resetStats(a.poolOf(c.Worker())) },
		ConfigGet: func(c *session.Client, patterns []string, done func([]config.Pair, string)) {
			a.getConfig(a.poolOf(c.Worker()), patterns, done)
		},
		ConfigSet: func(c *session.Client, pairs []config.Pair, done func(failure string)) {
			a.setConfig(a.poolOf(c.Worker()), pairs, done)
		},
		Intercept: func(c *session.Client, spec *command.Spec, _ *resp.Command) bool { return a.emulateCluster(c, spec) },
	}
}

func (a *Admin) poolOf(w *session.Worker) *deliver.Pool { return a.Loops[w.Loop().Index()].Pool }

// visit runs a function on every loop in turn, and then done on the last.
func (a *Admin) visit(visit func(Loop), done func()) {
	a.Sessions.Visit(func(w *session.Worker) { visit(a.Loops[w.Loop().Index()]) }, done)
}

// Conn is what an operator's command needs of its connection.
type Conn interface {
	Out() *resp.Writer
	Worker() *session.Worker
	AnswerLater() func(write func(out *resp.Writer))
	CloseAfterReplies()
}

// Run serves a command that concerns the proxy itself, and reports whether it was one.
func (a *Admin) Run(c Conn, requests *request.Client, spec *command.Spec, args [][]byte) bool {
	switch spec.ID {
	case command.WarmfrontHotKeys:
		a.listHotKeys(c, requests, spec, args)
	case command.WarmfrontShard:
		a.runShard(c, args)
	case command.Shutdown:
		a.shutDown(c, args)
	default:
		return false
	}
	return true
}

// shutDown stops the proxy, and leaves the shards running.
func (a *Admin) shutDown(c Conn, args [][]byte) {
	for _, option := range args[1:] {
		switch {
		case command.IsWord(option, "abort"):
			c.Out().Error("ERR No shutdown in progress.")
			return
		case !command.IsWord(option, "save") && !command.IsWord(option, "nosave") && !command.IsWord(option, "now") && !command.IsWord(option, "force"):
			c.Out().Error("ERR syntax error")
			return
		}
	}
	c.CloseAfterReplies()
	a.Stop()
}
