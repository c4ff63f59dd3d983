package streams

// unknownCount stands for a number of entries read that deletions have made impossible to tell.
const unknownCount = -1

// neverActive is the time at which a consumer that has had no entry was last active.
const neverActive = -1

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
	active  int64 // when it last took an entry, or neverActive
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
	member := &consumer{name: name, seen: seen, active: neverActive}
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
