package deliver

import (
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

// Pool is the links that one loop's clients share.
type Pool struct {
	loop    *reactor.Loop
	config  *config.Store
	routes  *router.Router
	scripts ScriptLoader

	table  *router.Table
	shards []*shardLinks                // by Shard.ID
	idle   map[linkKind][]*borrowedLink // oldest first
	record record

	readsReplicas bool
}

// shardLinks is a loop's shared links to one shard.
type shardLinks struct {
	shard *router.Shard // nil until there is a link
	links []*link.Link  // by linkIndex
	stats link.Stats
}

// NewPool returns the pool for a loop. Links are opened as they are used.
//
// take is called on the loop with each new table. It must pass the table to Use,
// and call taken once nothing begun by an earlier table is still under way.
func NewPool(loop *reactor.Loop, cfg *config.Store, routes *router.Router, scripts ScriptLoader, take func(next *router.Table, taken func())) *Pool {
	return &Pool{
		loop: loop, config: cfg, routes: routes, scripts: scripts, idle: map[linkKind][]*borrowedLink{}, readsReplicas: cfg.Current().ReadFromReplicas,
		table: routes.Follow(func(next *router.Table, taken func()) { loop.Post(func() { take(next, taken) }) }),
	}
}

// Reroutes reports whether some key may take another way by a table than by the one in force.
func (p *Pool) Reroutes(next *router.Table) bool {
	return !p.table.Settled() || !next.Settled() || p.table.Generation() != next.Generation() || next.FrontsCluster()
}

// Use puts a table in force. Links to shards that it lacks close once they are idle,
// and those to a deposed primary at once, lest it acknowledge a write that is lost.
func (p *Pool) Use(next *router.Table) {
	if movesKeys(p.table, next) {
		p.record.moves++
	}
	p.table = next
	for _, s := range p.shards {
		if s.shard == nil || next.Has(s.shard) {
			continue
		}
		deposed := next.Deposed(s.shard)
		for _, l := range s.links {
			if l == nil {
				continue
			}
			if l.Retire(); deposed {
				l.Close()
			}
		}
	}
}

// Flush calls done once all that is on the shared links now has been answered, and
// the writes among it have been placed for WAIT.
func (p *Pool) Flush(done func()) {
	missing := 1
	answered := link.Func(func([]byte) {
		if missing--; missing == 0 {
			done()
		}
	})
	for _, shard := range p.shards {
		for _, l := range shard.links {
			if l != nil && l.Waiting() > 0 {
				missing++
				l.Send(resp.AppendStrings(nil, "PING"), answered)
			}
		}
	}
	p.survey(func() { answered(nil) })
}

// Table returns the table in force on this loop. It changes only between events.
func (p *Pool) Table() *router.Table { return p.table }

// shared returns the link that the loop's clients share for a shard, protocol
// version and database. Nothing sent on it may block or change its state.
func (p *Pool) shared(shard *router.Shard, resp3 bool, db int) *link.Link {
	s, at := p.linksTo(shard), linkIndex(resp3, db)
	if at >= len(s.links) || s.links[at] == nil {
		s.links = append(s.links, make([]*link.Link, max(at+1-len(s.links), 0))...)
		s.shard, s.links[at] = shard, p.NewLink(shard, link.Options{RESP3: resp3, DB: db})
		if !p.table.Has(shard) {
			s.links[at].Retire() // for a command that began by an earlier table
		}
	}
	return s.links[at]
}

// NewLink returns a link of the caller's own, to listen on, which the caller must close.
func (p *Pool) NewLink(shard *router.Shard, options link.Options) *link.Link {
	if !options.Patient {
		options.Stats = &p.linksTo(shard).stats
	}
	return link.New(p.loop, shard.Endpoint(), options)
}

// Traffic returns the counts of what this loop has sent to a shard, its replicas included.
func (p *Pool) Traffic(shard *router.Shard) link.Stats {
	total := p.linksTo(shard).stats
	for _, replica := range p.table.Replicas(shard) {
		stats := &p.linksTo(replica).stats
		total.Errors += stats.Errors
		total.Failures += stats.Failures
		total.Latency.Merge(&stats.Latency)
	}
	return total
}

// Ask is a Sender for the proxy's own questions, which are put in RESP2 and concern no database.
func (p *Pool) Ask(shard *router.Shard, raw []byte, to link.Receiver) { p.AskIn(0, shard, raw, to) }

// AskIn is Ask for a question about a key.
func (p *Pool) AskIn(db int, shard *router.Shard, raw []byte, to link.Receiver) {
	p.shared(shard, false, db).Send(raw, to)
}

// AskAll puts one question to every shard.
func (p *Pool) AskAll(done func(replies [][]byte), args ...string) {
	Collect(ToEach(p.table.Shards(), resp.AppendStrings(nil, args...)), p.Ask, done)
}

// Healthy returns the preferred shard, or if that is down one that is not.
func (p *Pool) Healthy(preferred *router.Shard) *router.Shard {
	if preferred.Endpoint().Err() != nil {
		for _, shard := range p.table.Shards() {
			if shard.Endpoint().Err() == nil {
				return shard
			}
		}
	}
	return preferred
}

// ShardTimeout returns how long a shard may take to answer, or 0 for no limit.
func (p *Pool) ShardTimeout() time.Duration { return p.config.Current().ShardTimeout }

// Doubt says that a shard knows better than the table.
func (p *Pool) Doubt(shard *router.Shard) { p.routes.Doubt(shard) }

func (p *Pool) linksTo(shard *router.Shard) *shardLinks {
	for shard.ID() >= len(p.shards) {
		p.shards = append(p.shards, new(shardLinks))
	}
	return p.shards[shard.ID()]
}

func linkIndex(resp3 bool, db int) int {
	if resp3 {
		return 2*db + 1
	}
	return 2 * db
}
