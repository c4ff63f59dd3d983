package proxy

import (
	"bytes"
	"cmp"

	"warmfront/internal/command"
	"warmfront/router"
)

// obstacles is what stands between some commands and their shards.
type obstacles struct {
	refusal string
	held    bool
	pulls   map[int]*pull // by database
}

// pull is the arguments of one Router.Pull, and what it achieves.
type pull struct {
	keys, anchors []string
	pulled        []pullable
}

func (o *obstacles) none() bool { return o.refusal == "" && !o.held && o.pulls == nil }

// refuseInMove notes a command that cannot run by a table with a move. If the move has
// ended, its client may have heard so before this loop, and the command waits for that.
func (o *obstacles) refuseInMove(l *loop, what string) {
	if l.server.router.Status().Move == nil {
		o.held = true
	} else {
		o.refusal = "ERR " + what + " is refused while keys are moving between shards; see `warmfront shard wait`"
	}
}

// addKey notes a key that a command names, or with wholeGroup one near which it may
// reach others.
func (o *obstacles) addKey(l *loop, db int, key []byte, wholeGroup bool) {
	table := l.pool.Table()
	passage, group := table.Passage(db, key), ""
	if wholeGroup {
		passage, group = table.GroupPassage(db, key), table.Group(db, key)
	}
	if passage != router.Moving {
		o.held = o.held || passage == router.Held
		return
	}
	wanted := pullable{db: db, isGroup: wholeGroup, name: string(key)}
	if wholeGroup {
		wanted.name = cmp.Or(group, "tag "+string(key))
	}
	if l.gate.pulled(wanted) {
		return
	}
	if o.pulls == nil {
		o.pulls = map[int]*pull{}
	}
	if o.pulls[db] == nil {
		o.pulls[db] = new(pull)
	}
	p := o.pulls[db]
	if p.pulled = append(p.pulled, wanted); wanted.isGroup {
		p.anchors = append(p.anchors, string(key))
	} else {
		p.keys = append(p.keys, string(key))
	}
}

// addCommand notes what one command needs.
func (o *obstacles) addCommand(c *client, db int, spec *command.Spec, args [][]byte) {
	l, table := c.loop, c.table()
	switch {
	case table.Resharding() && (spec.ID == command.FlushAll || spec.ID == command.FlushDB || spec.ID == command.SwapDB):
		// A key in passage would escape it.
		o.refuseInMove(l, spec.Title())
	case spec.Route == command.RoutePublish || spec.Route == command.RouteFleet:
		reachesData := spec.Categories&command.CategoryKeyspace != 0 || spec.Is(command.FlagWrite|command.FlagMayReplicate)
		o.held = o.held || table.Switching() && (reachesData || spec.ID == command.Wait)
	default:
		keys, targetDB := l.keysOf(spec, args), c.targetDB(db, spec, args)
		roams := spec.Route == command.RouteScript && !l.server.scripts.UsesOnlyKeys(spec, args)
		for _, key := range keys {
			o.addKey(l, db, args[key.Index], roams)
			if targetDB != db {
				o.addKey(l, targetDB, args[key.Index], false)
			}
		}
		if len(keys) == 0 && roams {
			o.addKey(l, db, nil, true)
		}
	}
	if spec.ID == command.Sort || spec.ID == command.SortRO {
		o.addPatterns(l, db, sortPatterns(args))
	}
}

// addPatterns notes the keys that SORT looks up. Unless they are one group, they
// cannot be pulled.
func (o *obstacles) addPatterns(l *loop, db int, patterns [][]byte) {
	for _, pattern := range patterns {
		prefix, _, _ := bytes.Cut(pattern, []byte("*"))
		if table := l.pool.Table(); table.Resharding() && table.Group(db, prefix) == "" {
			o.refuseInMove(l, "SORT with a pattern that has no hash tag or pin")
		}
		o.addKey(l, db, prefix, true)
	}
}

// overcome starts on the obstacles, and calls retry when it is worth looking again,
// with the error reply if it is not.
func (l *loop) overcome(o *obstacles, retry func(failure string)) {
	table, g := l.pool.Table(), &l.gate
	hold := func() { g.held = append(g.held, func() { retry("") }) }
	if o.held {
		hold()
		return
	}
	for db, p := range o.pulls { // one database at a time
		l.server.router.Pull(table, db, p.keys, p.anchors, func(outdated bool, err error) {
			l.worker.Loop().Post(func() {
				switch {
				case l.pool.Table().Generation() != table.Generation():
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
