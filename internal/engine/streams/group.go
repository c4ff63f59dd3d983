package streams

// unknownCount stands for a number of entries read that deletions have made impossible to tell.
const unknownCount = -1

// group is a consumer group. Each of its deliveries is in its own pending
// tree and in that of exactly one of its consumers.
type group struct {
	stream    *stream
	name      string
	last      id    // the last entry delivered
	read      int64 // how many of the entries ever added come up to last, or unknownCount
	pending   tree[*delivery]
	consumers map[string]*consumer
}

type consumer struct {
	name    string
	seen    int64 // Unix milliseconds
	pending tree[*delivery]
}

// delivery is an entry that a consumer has been given and has not acknowledged.
type delivery struct {
	id    id
	owner *consumer
	time  int64 // of the latest delivery, in Unix milliseconds
	count int64
}

func (d *delivery) record(time, count int64) { d.time, d.count = time, count }

func (s *stream) addGroup(name string, last id, read int64) *group {
	if s.groups == nil {
		s.groups = map[string]*group{}
	}
	g := &group{stream: s, name: name, last: last, read: read, consumers: map[string]*consumer{}}
	s.groups[name] = g
	s.bytes += groupOverhead + len(name)
	return g
}

func (s *stream) removeGroup(g *group) {
	for name := range g.consumers {
		s.bytes -= consumerOverhead + len(name)
	}
	s.bytes -= groupOverhead + len(g.name) + g.pending.size*deliveryOverhead
	delete(s.groups, g.name)
}

func (g *group) addConsumer(name string, seen int64) *consumer {
	member := &consumer{name: name, seen: seen}
	g.consumers[name] = member
	g.stream.bytes += consumerOverhead + len(name)
	return member
}

// removeConsumer drops a consumer with its deliveries.
func (g *group) removeConsumer(member *consumer) {
	for d := range member.pending.from(id{}) {
		g.pending.remove(d.id)
	}
	g.stream.bytes -= consumerOverhead + len(member.name) + member.pending.size*deliveryOverhead
	delete(g.consumers, member.name)
}

// assign makes an entry pending with a consumer, taking it from any other.
func (g *group) assign(at id, owner *consumer) *delivery {
	d := g.pending.get(at)
	if d == nil {
		d = g.addDelivery(at)
	}
	d.handTo(owner)
	return d
}

// addDelivery adds a delivery that must next be handed to a consumer.
func (g *group) addDelivery(at id) *delivery {
	d := &delivery{id: at, count: 1}
	g.pending.insert(at, d)
	g.stream.bytes += deliveryOverhead
	return d
}

func (d *delivery) handTo(owner *consumer) {
	if d.owner == owner {
		return
	}
	if d.owner != nil {
		d.owner.pending.remove(d.id)
	}
	d.owner = owner
	owner.pending.insert(d.id, d)
}

func (g *group) acknowledge(d *delivery) {
	g.pending.remove(d.id)
	d.owner.pending.remove(d.id)
	g.stream.bytes -= deliveryOverhead
}

// advance moves the group on to an entry that it is being given.
func (g *group) advance(to id) {
	if s := g.stream; g.read != unknownCount && !s.hasGapsFrom(to) {
		g.read++
	} else if s.added != 0 {
		g.read = s.ordinal(to)
	}
	g.last = to
}

// lag returns how many entries the group has yet to read, if that can be told.
func (g *group) lag() (entries int64, known bool) {
	s, read := g.stream, g.read
	if s.added == 0 {
		return 0, true
	}
	if read == unknownCount || s.hasGapsFrom(g.last) {
		read = s.ordinal(g.last)
	}
	return s.added - read, read != unknownCount
}

// hasGaps reports whether XDEL may have removed an entry after the first live one.
func (s *stream) hasGaps() bool { return !s.maxDeleted.isZero() && !s.maxDeleted.less(s.first) }

func (s *stream) hasGapsFrom(start id) bool {
	return s.length > 0 && s.hasGaps() && !s.maxDeleted.less(start)
}

// ordinal returns how many of the entries ever added come up to an ID. That is
// known only at the stream's ends, and at its start only if it has no gaps.
func (s *stream) ordinal(at id) int64 {
	switch {
	case s.added == 0 || at == s.last || s.length == 0 && at.less(s.last):
		return s.added
	case s.last.less(at) || s.hasGaps() || s.first.less(at):
		return unknownCount
	case at == s.first:
		return s.added - s.length + 1
	}
	return s.added - s.length
}
