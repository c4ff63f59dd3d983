package deliver

import (
	"slices"
	"time"

	"warmfront/internal/command/slot"
	"warmfront/internal/net/lineage"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// This file divides the writes on each link into stretches, for WAIT.

const (
	// stretchLength is how long a stretch stays open. Its writes cannot be proven on
	// another server if its own is lost before then.
	stretchLength = 250 * time.Millisecond
	// surveyPatience is how long a silent shard may delay a change of the topology.
	surveyPatience = 200 * time.Millisecond
)

// positionQuestions are the commands whose replies make a position. Redis 6 takes one
// section at a time. The first is only for a Redis Cluster.
var positionQuestions = [][]byte{
	resp.AppendStrings(nil, "INFO", "commandstats"),
	resp.AppendStrings(nil, "INFO", "server"),
	resp.AppendStrings(nil, "INFO", "replication"),
}

// record is what a pool knows of the writes that it has carried.
type record struct {
	tree    lineage.Tree
	open    []openStretch
	written bool
	closing bool   // a timer is set to close the open stretches
	moves   uint64 // grows with each table by which keys change shards
}

type openStretch struct {
	*lineage.Stretch
	shard *router.Shard
	link  *link.Link
}

// Tree returns what the loop has seen of the shards' replication streams.
func (p *Pool) Tree() *lineage.Tree { return &p.record.tree }

// Moves returns a number that grows whenever keys may change shards.
func (p *Pool) Moves() uint64 { return p.record.moves }

// PositionQuestions returns the commands whose replies PositionIn reads.
func (p *Pool) PositionQuestions() [][]byte {
	if p.table.FrontsCluster() {
		return positionQuestions
	}
	return positionQuestions[1:]
}

// PositionIn reads a shard's replies to PositionQuestions. The position is unknown if one is an error.
func (p *Pool) PositionIn(shard *router.Shard, replies [][]byte) *lineage.Position {
	if slices.ContainsFunc(replies, resp.IsError) {
		return new(lineage.Position)
	}
	var info []byte
	for _, frame := range replies {
		info = append(append(info, merge.Text(frame)...), '\n')
	}
	at := lineage.Parse(string(info))
	if at.Known() {
		p.record.tree.Learn(shard.Name(), &at)
	}
	return &at
}

// locate asks for a shard's position on a link. broken says that the connection ended first.
func (p *Pool) locate(shard *router.Shard, l *link.Link, done func(at *lineage.Position, broken bool)) {
	questions := p.PositionQuestions()
	var replies [][]byte
	collect := link.Func(func(frame []byte) {
		if replies = append(replies, slices.Clone(frame)); len(replies) == len(questions) {
			done(p.PositionIn(shard, replies), link.Failed(frame))
		}
	})
	for _, raw := range questions {
		l.Send(raw, collect)
	}
}

// stretch returns the stretch of a write that is about to be sent on a link. It may send
// commands of its own, so the link must not be inside MULTI or just after ASKING.
func (p *Pool) stretch(shard *router.Shard, l *link.Link) *lineage.Stretch {
	if l.Stretch == nil || !l.Stretch.Used {
		p.openStretch(shard.Node(), l)
	}
	return l.Stretch
}

func (p *Pool) openStretch(shard *router.Shard, l *link.Link) {
	if l.Stretch == nil {
		s := new(lineage.Stretch)
		l.Stretch = s
		p.locate(shard, l, func(at *lineage.Position, broken bool) { s.From, s.Void = *at, broken })
	}
	l.Stretch.Used, p.record.written = true, true
	p.record.open = append(p.record.open, openStretch{l.Stretch, shard, l})
	p.closeStretchesSoon()
}

func (p *Pool) closeStretchesSoon() {
	if r := &p.record; !r.closing && len(r.open) > 0 {
		r.closing = true
		p.loop.AfterFunc(stretchLength, func() {
			r.closing = false
			r.open = slices.DeleteFunc(r.open, p.closeStretch)
			p.closeStretchesSoon()
		})
	}
}

// closeStretch asks where a stretch ends, or reports false if that has to wait. A borrowed
// link may be blocked, or lack the right to INFO, so a shared one asks for it once it is idle.
func (p *Pool) closeStretch(s openStretch) bool {
	current := s.link.Stretch == s.Stretch
	inLine := current && slices.Contains(p.linksTo(s.shard).links, s.link)
	switch {
	case s.Void || !inLine && !p.table.Has(s.shard):
		return true
	case current && !inLine && s.link.Waiting() > 0:
		return false
	}
	next, asker := &lineage.Stretch{From: s.From}, s.link
	if current {
		s.link.Stretch = next
	}
	if !inLine {
		asker = p.shared(s.shard, false, 0)
	}
	p.locate(s.shard, asker, func(at *lineage.Position, broken bool) {
		if next.Void = inLine && broken; !at.Known() {
			return
		}
		if p.record.tree.Continues(&s.From, at) || inLine && !s.From.Known() && !at.Replica {
			s.Until = *at
		}
		if inLine || at.Run == s.From.Run {
			next.From = *at
		}
	})
	return true
}

// survey closes the stretches and learns every shard's position, before keys or primaries
// change places. It asks on links of its own, so that a silent shard holds up nothing else.
func (p *Pool) survey(done func()) {
	p.record.open = slices.DeleteFunc(p.record.open, p.closeStretch)
	if !p.record.written {
		done()
		return
	}
	missing := len(p.table.Shards())
	timer := p.loop.AfterFunc(surveyPatience, func() {
		missing = 0
		done()
	})
	for _, shard := range p.table.Shards() {
		l := link.New(p.loop, shard.Endpoint(), link.Options{})
		p.locate(shard, l, func(*lineage.Position, bool) {
			if missing--; missing == 0 {
				timer.Stop()
				done()
			}
		})
		l.Retire()
	}
}

// movesKeys reports whether keys may change shards between two tables. A node of a Redis
// Cluster that leaves the table has been replaced by its replica, which moves nothing.
func movesKeys(previous, next *router.Table) bool {
	if next.FrontsCluster() {
		for s := range slot.Count {
			if was := previous.Owner(s); was != next.Owner(s) && next.Has(was) {
				return true
			}
		}
		return false
	}
	sameName := func(a, b *router.Shard) bool { return a.Name() == b.Name() }
	return previous.Resharding() || next.Resharding() || !slices.EqualFunc(previous.Shards(), next.Shards(), sameName)
}
