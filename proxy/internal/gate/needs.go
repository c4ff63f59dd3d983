package gate

import (
	"bytes"
	"cmp"

	"warmfront/internal/command"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// Needs is what must happen before some commands may go to their shards. The zero value is nothing.
type Needs struct {
	refusal string
	held    bool
	pulls   map[int]*pull // by database
}

// pull is the arguments of one Router.Pull, and what it achieves.
type pull struct {
	keys, anchors []string
	pulled        []pullable
}

// Met reports whether nothing must.
func (n *Needs) Met() bool { return n.refusal == "" && !n.held && n.pulls == nil }

// refuseInMove notes a command that cannot run by a table with a move. If the move has
// ended, its client may have heard so before this loop, and the command waits for that.
func (n *Needs) refuseInMove(g *Gate, what string) {
	if g.routes.Status().Move == nil {
		n.held = true
	} else {
		n.refusal = "ERR " + what + " is refused while keys are moving between shards; see `warmfront shard wait`"
	}
}

// addKey notes a key that a command names, or with wholeGroup one near which it may
// reach others.
func (n *Needs) addKey(g *Gate, db int, key []byte, wholeGroup bool) {
	table := g.pool.Table()
	passage, group := table.Passage(db, key), ""
	if wholeGroup {
		passage, group = table.GroupPassage(db, key), table.Group(db, key)
	}
	if passage != router.Moving {
		n.held = n.held || passage == router.Held
		return
	}
	wanted := pullable{db: db, isGroup: wholeGroup, name: string(key)}
	if wholeGroup {
		wanted.name = cmp.Or(group, "tag "+string(key))
	}
	if g.pulled(wanted) {
		return
	}
	if n.pulls == nil {
		n.pulls = map[int]*pull{}
	}
	if n.pulls[db] == nil {
		n.pulls[db] = new(pull)
	}
	p := n.pulls[db]
	if p.pulled = append(p.pulled, wanted); wanted.isGroup {
		p.anchors = append(p.anchors, string(key))
	} else {
		p.keys = append(p.keys, string(key))
	}
}

// Examine adds what one command needs.
func (g *Gate) Examine(n *Needs, db int, spec *command.Spec, args [][]byte) {
	table := g.pool.Table()
	switch {
	case table.Resharding() && (spec.ID == command.FlushAll || spec.ID == command.FlushDB || spec.ID == command.SwapDB):
		// A key in passage would escape it.
		n.refuseInMove(g, spec.Title())
	case spec.Route == command.RoutePublish || spec.Route == command.RouteFleet:
		reachesData := spec.Categories&command.CategoryKeyspace != 0 || spec.Is(command.FlagWrite|command.FlagMayReplicate)
		n.held = n.held || table.Switching() && (reachesData || spec.ID == command.Wait || spec.ID == command.WaitAOF)
	default:
		keys, targetDB := g.placer.Keys(spec, args), g.placer.TargetDB(db, spec, args)
		roams := spec.Route == command.RouteScript && !g.scripts.UsesOnlyKeys(spec, args)
		for _, key := range keys {
			n.addKey(g, db, args[key.Index], roams)
			if targetDB != db {
				n.addKey(g, targetDB, args[key.Index], false)
			}
		}
		if len(keys) == 0 && roams {
			n.addKey(g, db, nil, true)
		}
	}
	if spec.ID == command.Sort || spec.ID == command.SortRO {
		n.addPatterns(g, db, plan.SortPatterns(args))
	}
}

// addPatterns notes the keys that SORT looks up. Unless they are one group, they
// cannot be pulled.
func (n *Needs) addPatterns(g *Gate, db int, patterns [][]byte) {
	for _, pattern := range patterns {
		prefix, _, _ := bytes.Cut(pattern, []byte("*"))
		if table := g.pool.Table(); table.Resharding() && table.Group(db, prefix) == "" {
			n.refuseInMove(g, "SORT with a pattern that has no hash tag or pin")
		}
		n.addKey(g, db, prefix, true)
	}
}

// Await starts on some needs, and calls retry when it is worth looking again,
// with the error reply if it is not.
func (g *Gate) Await(n *Needs, retry func(failure string)) {
	table := g.pool.Table()
	hold := func() { g.held = append(g.held, func() { retry("") }) }
	if n.held {
		hold()
		return
	}
	for db, p := range n.pulls { // one database at a time
		g.routes.Pull(table, db, p.keys, p.anchors, func(outdated bool, err error) {
			g.loop.Post(func() {
				switch {
				case g.pool.Table().Generation() != table.Generation():
					retry("")
				case outdated:
					hold()
				case err != nil:
					retry("ERR " + err.Error() + "; the command was not sent")
				default:
					g.notePulled(p.pulled)
					retry("")
				}
			})
		})
		return
	}
}
