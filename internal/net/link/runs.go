package link

import "sync"

// runs knows which run of a server is behind each connection of a fleet. Any goroutine
// may use it, and the zero value is ready.
type runs struct {
	mu     sync.Mutex
	byWire map[*wire]string // "" until the server has said
}

func (r *runs) expect(w *wire) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byWire == nil {
		r.byWire = map[*wire]string{}
	}
	r.byWire[w] = ""
}

// add notes a wire's run, unless its link has given it up meanwhile.
func (r *runs) add(w *wire, runID string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, expected := r.byWire[w]; expected {
		r.byWire[w] = runID
	}
}

func (r *runs) remove(w *wire) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byWire, w)
}

// Drop fails the connections of the endpoints of a name and address, but for those to
// the run to keep, if one is given. Their links connect again when next used, and so pass
// the guard again.
func (f *Fleet) Drop(name, addr, keep string, cause error) {
	f.runs.mu.Lock()
	defer f.runs.mu.Unlock()
	for w, runID := range f.runs.byWire {
		if e := w.link.endpoint; e.name == name && e.addr == addr && (keep == "" || runID != "" && runID != keep) {
			w.link.loop.Post(func() { w.lose(cause) })
		}
	}
}
