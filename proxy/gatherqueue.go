package proxy

// gatherQueue keeps the operands that one loop's gatherings hold at once within
// gather-max-size, by making the later ones wait their turn. Without it the memory
// in use would grow with the number of clients.
type gatherQueue struct {
	held    int64
	waiting []queuedGathering // at most one for each client
}

type queuedGathering struct {
	request *request
	size    int64
	fetch   func()
}

// admit calls fetch when there is room for size more bytes, which count until the
// request ends. A request that holds some already does not wait, lest two wait for
// each other.
func (q *gatherQueue) admit(r *request, size int64, fetch func()) {
	next := queuedGathering{r, size, fetch}
	if r.gathered > 0 || size == 0 || len(q.waiting) == 0 && q.fits(next) {
		q.start(next)
	} else {
		q.waiting = append(q.waiting, next)
	}
}

// release gives back the bytes of a request that has ended.
func (q *gatherQueue) release(size int64) {
	q.held -= size
	for len(q.waiting) > 0 && q.fits(q.waiting[0]) {
		next := q.waiting[0]
		q.waiting[0], q.waiting = queuedGathering{}, q.waiting[1:]
		q.start(next)
	}
}

func (q *gatherQueue) fits(g queuedGathering) bool {
	return q.held == 0 || q.held+g.size <= g.request.client.loop.server.config.Current().GatherMaxSize
}

func (q *gatherQueue) start(g queuedGathering) {
	q.held += g.size
	g.request.gathered += g.size
	g.request.reply.Charge(int(g.size))
	g.fetch()
}
