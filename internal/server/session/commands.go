package session

import (
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/server/info"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/access"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/session/identity"
	"warmfront/internal/server/session/servercmd"
	"warmfront/internal/server/session/tracker"
	"warmfront/internal/server/session/transaction"
)

// This file gives each connection command its handler, and each handler the part of the
// client or server that it works on.

// handlerFunc answers a connection command whose arity has been checked, unless it
// returns an error reply.
type handlerFunc func(c *Client, args [][]byte) handler.Failure

type handlerTable [command.Count]handlerFunc

func newHandlers() *handlerTable {
	handlers := &handlerTable{
		command.Ping:           ping,
		command.Quit:           quit,
		command.Reset:          reset,
		command.Select:         selectDB,
		command.Hello:          hello,
		command.Auth:           auth,
		command.Discard:        discard,
		command.Monitor:        monitor,
		command.ClientID:       clientID,
		command.ClientInfo:     clientInfo,
		command.ClientReply:    clientReply,
		command.ClientNoEvict:  clientNoEvict,
		command.ClientNoTouch:  clientNoTouch,
		command.ClientTracking: clientTracking,

		command.Subscribe:    subscribe(pubsub.Channel),
		command.PSubscribe:   subscribe(pubsub.Pattern),
		command.SSubscribe:   subscribe(pubsub.Shard),
		command.Unsubscribe:  unsubscribe(pubsub.Channel),
		command.PUnsubscribe: unsubscribe(pubsub.Pattern),
		command.SUnsubscribe: unsubscribe(pubsub.Shard),

		command.Multi:              on(transactionOf, (*transaction.State).Multi),
		command.ACLWhoAmI:          on(loginOf, (*access.Login).WhoAmI),
		command.ClientGetName:      on(identityOf, (*identity.Identity).GetName),
		command.ClientSetName:      on(identityOf, (*identity.Identity).SetName),
		command.ClientSetInfo:      on(identityOf, (*identity.Identity).SetInfo),
		command.ClientCapa:         on(identityOf, (*identity.Identity).Capa),
		command.ClientCaching:      on(trackerOf, (*tracker.Tracker).Caching),
		command.ClientGetRedir:     on(trackerOf, (*tracker.Tracker).GetRedirect),
		command.ClientTrackingInfo: on(trackerOf, (*tracker.Tracker).Info),

		command.ClientList:    on(clientsOf, servercmd.Clients.List),
		command.ClientKill:    on(clientsOf, servercmd.Clients.Kill),
		command.ClientUnblock: on(clientsOf, servercmd.Clients.Unblock),
		command.ClientPause:   on(clientsOf, servercmd.Clients.Pause),
		command.ClientUnpause: on(clientsOf, servercmd.Clients.Unpause),

		command.ACLUsers:   on(aclOf, servercmd.ACL.Users),
		command.ACLList:    on(aclOf, servercmd.ACL.List),
		command.ACLGetUser: on(aclOf, servercmd.ACL.GetUser),
		command.ACLSetUser: on(aclOf, servercmd.ACL.SetUser),
		command.ACLDelUser: on(aclOf, servercmd.ACL.DelUser),
		command.ACLLoad:    on(aclOf, servercmd.ACL.Load),
		command.ACLSave:    on(aclOf, servercmd.ACL.Save),
		command.ACLDryRun:  on(aclOf, servercmd.ACL.DryRun),
		command.ACLCat:     on(aclOf, servercmd.ACL.Cat),
		command.ACLGenPass: on(aclOf, servercmd.ACL.GenPass),
		command.ACLLog:     on(aclOf, servercmd.ACL.Log),

		command.ConfigGet:       on(configOf, servercmd.Config.Get),
		command.ConfigSet:       on(configOf, servercmd.Config.Set),
		command.ConfigRewrite:   on(configOf, servercmd.Config.Rewrite),
		command.ConfigResetStat: on(configOf, servercmd.Config.ResetStat),

		command.Info:             on(infoOf, servercmd.Info.Full),
		command.SlowLogGet:       on(slowLogOf, servercmd.SlowLog.Get),
		command.SlowLogLen:       on(slowLogOf, servercmd.SlowLog.Len),
		command.SlowLogReset:     on(slowLogOf, servercmd.SlowLog.Reset),
		command.LatencyHistogram: on(latencyOf, servercmd.Latency.Histogram),
		command.LatencyReset:     on(latencyOf, servercmd.Latency.Reset),
		command.LatencyGraph:     on(latencyOf, servercmd.Latency.Graph),
		command.LatencyDoctor:    on(latencyOf, servercmd.Latency.Doctor),

		command.PubSubChannels:      on(hubOf(pubsub.Channel), servercmd.PubSub.Channels),
		command.PubSubNumSub:        on(hubOf(pubsub.Channel), servercmd.PubSub.NumSub),
		command.PubSubShardChannels: on(hubOf(pubsub.Shard), servercmd.PubSub.Channels),
		command.PubSubShardNumSub:   on(hubOf(pubsub.Shard), servercmd.PubSub.NumSub),
		command.PubSubNumPat:        on(hubOf(pubsub.Pattern), servercmd.PubSub.NumPat),

		command.Echo:                   stateless(servercmd.Echo),
		command.Time:                   stateless(servercmd.Time),
		command.Lolwut:                 on(infoOf, servercmd.Info.Lolwut),
		command.Command:                on(catalogOf, servercmd.Commands.Info),
		command.CommandInfo:            on(catalogOf, servercmd.Commands.Info),
		command.CommandCount:           on(catalogOf, servercmd.Commands.Count),
		command.CommandDocs:            on(catalogOf, servercmd.Commands.Docs),
		command.CommandList:            on(catalogOf, servercmd.Commands.List),
		command.CommandGetKeys:         on(catalogOf, servercmd.Commands.GetKeys),
		command.CommandGetKeysAndFlags: on(catalogOf, servercmd.Commands.GetKeysAndFlags),
		command.ModuleList:             stateless(servercmd.EmptyArray),
		command.LatencyLatest:          stateless(servercmd.EmptyArray),
		command.LatencyHistory:         stateless(servercmd.EmptyArray),
	}
	for spec := range command.All() {
		switch {
		case spec.IsHelp():
			handlers[spec.ID] = help
		case spec.ID == command.ReadOnly || spec.ID == command.ReadWrite:
			handlers[spec.ID] = chooseReads
		case spec.Group == "cluster":
			handlers[spec.ID] = stateless(servercmd.RefuseCluster)
		}
	}
	return handlers
}

// on makes a handler of a method of the part that partOf picks.
func on[Part any](partOf func(*Client) Part, method func(Part, handler.Caller, [][]byte) handler.Failure) handlerFunc {
	return func(c *Client, args [][]byte) handler.Failure { return method(partOf(c), c, args) }
}

// stateless makes a handler of a function that needs only its arguments.
func stateless(answer func(handler.Caller, [][]byte) handler.Failure) handlerFunc {
	return func(c *Client, args [][]byte) handler.Failure { return answer(c, args) }
}

func transactionOf(c *Client) *transaction.State { return &c.transaction }
func loginOf(c *Client) *access.Login            { return &c.login }
func identityOf(c *Client) *identity.Identity    { return &c.identity }
func trackerOf(c *Client) *tracker.Tracker       { return &c.tracker }

func aclOf(c *Client) servercmd.ACL {
	return servercmd.ACL{Registry: c.worker.server.users, Catalog: c.worker.server.catalog}
}

func catalogOf(c *Client) servercmd.Commands {
	return servercmd.Commands{Catalog: c.worker.server.catalog, Level: c.worker.server.level()}
}

func slowLogOf(c *Client) servercmd.SlowLog { return servercmd.SlowLog{Log: c.worker.server.SlowLog()} }

func latencyOf(c *Client) servercmd.Latency { return servercmd.Latency{Totals: c.worker.server.Totals} }

func hubOf(kind pubsub.Kind) func(*Client) servercmd.PubSub {
	return func(c *Client) servercmd.PubSub { return servercmd.PubSub{Hub: &c.worker.server.hub, Kind: kind} }
}

func clientsOf(c *Client) servercmd.Clients {
	s := c.worker.server
	return servercmd.Clients{CallerID: c.id, Connections: connections{s, c}, Users: s.users, Paused: &s.pause, Settings: s.config.Current()}
}

func infoOf(c *Client) servercmd.Info {
	s := c.worker.server
	return servercmd.Info{
		Process: s, Started: s.started, Threads: len(s.workers), Config: s.config, Hub: &s.hub, Tracking: &s.tracking,
		AddMode: func(report *info.Report, done func()) {
			if s.Hooks.Info == nil {
				done()
			} else {
				s.Hooks.Info(c, report, done)
			}
		},
	}
}

func configOf(c *Client) servercmd.Config {
	s := c.worker.server
	family := servercmd.Config{Store: s.config, ResetCounters: func(done func()) {
		if s.Hooks.ResetStats != nil {
			s.Hooks.ResetStats(c)
		}
		s.Visit((*Worker).resetStats, done)
	}}
	if hook := s.Hooks.ConfigGet; hook != nil {
		family.GetMore = func(patterns []string, done func([]config.Pair, string)) { hook(c, patterns, done) }
	}
	if hook := s.Hooks.ConfigSet; hook != nil {
		family.SetMore = func(pairs []config.Pair, done func(string)) { hook(c, pairs, done) }
	}
	return family
}
