package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/blocking"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// This file is the route table: which package serves which kind of command. Each function
// returns false to be offered the command again.

func (c *client) route(spec *command.Spec, cmd *resp.Command) (taken bool) {
	switch spec.Route {
	case command.RouteSplit:
		if spec.ID == command.MSetEx { // whose options decide
			taken = c.routeWhole(spec, cmd)
			break
		}
		if spec.ID == command.MGet && c.mustDrain() {
			return false
		}
		c.fanout.Split(spec, cmd, c.mayReadLocally()) // which samples its own keys
		return true
	case command.RouteWatch:
		taken = c.txn.Watch(spec, cmd)
	case command.RouteFleet, command.RouteNode, command.RoutePublish:
		taken = c.routeKeyless(spec, cmd)
	default:
		taken = c.routeWhole(spec, cmd)
	}
	if taken {
		c.requests.Sample(c.conn.DB(), spec, cmd.Args)
	}
	return taken
}

// routeWhole is for a command that needs all its keys in one place.
func (c *client) routeWhole(spec *command.Spec, cmd *resp.Command) bool {
	var keys plan.Placement
	together := c.loop.placer.Place(&keys, c.conn.DB(), spec, cmd.Args)
	home := c.loop.placer.Home(&keys, c.conn.DB())
	blocks := spec.Route == command.RouteBlocking && blocking.MayBlock(spec, cmd.Args)
	switch {
	case together && spec.Route == command.RouteScript:
		return c.scripts.Run(home, spec, cmd)
	case together && blocks:
		return c.blocking.Run(home, spec, cmd)
	case together:
		c.requests.Forward(home, spec, cmd)
	case spec.Route == command.RouteGather:
		c.loop.gather.Run(c.requests.Begin(nil, spec, cmd.Args), &c.shards, cmd)
	case spec.ID == command.MSetEx && spec.Splits(cmd.Args):
		c.requests.Run(spec, cmd.Args, c.fanout.PlanMSetEx(c.conn.DB(), cmd.Args))
	case spec.ID == command.XRead && !blocks:
		c.requests.Run(spec, cmd.Args, c.fanout.PlanStreamRead(cmd.Args))
	default:
		c.conn.Reject(spec, keys.CrossSlotError(spec))
	}
	return true
}

// routeKeyless is for a command that has no key to be routed by.
func (c *client) routeKeyless(spec *command.Spec, cmd *resp.Command) bool {
	switch {
	case spec.ID == command.Wait:
		return c.blocking.Wait(spec, cmd)
	case spec.ID == command.WaitAOF:
		return c.blocking.WaitForLogs(spec, cmd)
	case spec.Categories&command.CategoryScripting != 0:
		return c.scripts.Manage(spec, cmd)
	case spec.ID == command.Save: // it takes its time
		if !c.conn.AwaitAnswers() {
			return false
		}
		c.requests.RunAside(spec, cmd.Args, c.fanout.Plan(nil, spec, cmd))
	case !c.loop.server.admin.Run(c.conn, &c.requests, spec, cmd.Args):
		c.fanout.Run(spec, cmd)
	}
	return true
}

// PlanKeyless is routeKeyless for a queued command.
func (c *client) PlanKeyless(home *router.Shard, q *session.Queued, afterWrite bool) plan.Plan {
	switch {
	case q.Spec.ID == command.Wait:
		return c.blocking.PlanWait(q.Args, afterWrite)
	case q.Spec.ID == command.WaitAOF:
		return blocking.PlanLogWait()
	case q.Spec.Categories&command.CategoryScripting != 0:
		return c.scripts.Plan(q.Spec, &q.Command)
	default:
		return c.fanout.Plan(home, q.Spec, &q.Command)
	}
}

// PlanKeyByKey is for a queued command whose independent keys are on several shards.
func (c *client) PlanKeyByKey(db int, q *session.Queued) plan.Plan {
	return c.fanout.PlanKeyByKey(db, q.Spec, q.Args)
}
