package gather

import "warmfront/internal/config"

// queue keeps the operands that one loop's gatherings hold at once within gather-max-size,
// by making the later ones wait their turn. Without it the memory in use would grow with
// the number of clients.
type queue struct {
	config  *config.Store
	held    int64
	waiting []fetch // at most one for each client
}

// fetch is a gathering's next operands.
type fetch struct {
	gathering *gathering
	size      int64
	start     func()
}

// admit calls start when there is room for size more bytes, which count until the
// request ends. A gathering that holds some already does not wait, lest two wait for
// each other.
func (q *queue) admit(g *gathering, size int64, start func()) {
	next := fetch{g, size, start}
	if g.held > 0 || size == 0 || len(q.waiting) == 0 && q.fits(next) {
		q.start(next)
	} else {
		q.waiting = append(q.waiting, next)
	}
}

// release gives back the bytes of a request that has ended.
func (q *queue) release(size int64) {
	q.held -= size
	for size > 0 && len(q.waiting) > 0 && q.fits(q.waiting[0]) {
		next := q.waiting[0]
		q.waiting[0], q.waiting = fetch{}, q.waiting[1:]
		q.start(next)
	}
}

func (q *queue) fits(f fetch) bool {
	return q.held == 0 || q.held+f.size <= q.config.Current().GatherMaxSize
}

func (q *queue) start(f fetch) {
	q.held += f.size
	f.gathering.held += f.size
	f.gathering.request.Charge(int(f.size))
	f.start()
}
