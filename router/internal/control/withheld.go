package control

import (
	"context"
	"fmt"
	"strings"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
)

// This file finds the commands that a shard withholds, as managed services do by renaming or
// by access rules. Such a shard is served all the same, and the log says once what is lost.

// optionalCommand is one that the proxy can do without.
type optionalCommand struct {
	name  string
	trial []string // a form that changes nothing
	loss  string
}

func optionalCommands() []optionalCommand {
	return []optionalCommand{
		{"CLIENT", []string{"CLIENT", "LIST", "TYPE", "master"},
			"a move that involves it needs --force, a planned failover is refused, other proxies that use it go unseen, " +
				"and it gets no new connection while etcd is out of reach"},
		{"CONFIG", []string{"CONFIG", "GET", "save"},
			"CONFIG GET and SET through the proxy do not reach it, a move takes it to have no snapshots, and a change of its role is not saved in its file"},
	}
}

// withheld is what a watcher knows of that.
type withheld struct {
	triedRun string
	logged   map[string]bool // by command
}

// tryCommands tries each run of a primary once.
func (w *watcher) tryCommands(ctx context.Context, round *failover.Round) {
	if round.Primary.Reach != node.Answered || round.Primary.RunID == w.withheld.triedRun {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, superviseInterval*2)
	defer cancel()
	w.withheld.triedRun = round.Primary.RunID
	for _, command := range optionalCommands() {
		answered, refusal := w.clients.Try(ctx, round.Shard.Primary, command.trial...)
		if !answered {
			w.withheld.triedRun = ""
		} else if forbidden(refusal) && !w.withheld.logged[command.name] {
			w.withheld.logged[command.name] = true
			w.log.Warn("a shard withholds "+command.name+", and is served without it", "shard", w.name, "effect", command.loss, "reply", refusal)
		}
	}
}

// checkPausable returns why a primary could not be held still for a planned switch.
func (p *Plane) checkPausable(ctx context.Context, addr string) error {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	for _, trial := range [][]string{{"CLIENT", "LIST", "TYPE", "master"}, {"CLIENT", "PAUSE", "never"}} {
		if _, refusal := p.clients.Try(ctx, addr, trial...); forbidden(refusal) {
			return fmt.Errorf("%s refuses %s, without which a planned switch could lose writes (%w); allow it, or stop that node and let the shard fail over",
				addr, strings.Join(trial[:2], " "), refusal)
		}
	}
	return nil
}
