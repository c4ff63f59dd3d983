// Package dashboard serves the read-only page, and the counters that it polls.
//
// The server keeps no history and does no work while nobody is looking: the page
// works out rates from the difference between two states. Any goroutine may use
// the handler.
package dashboard

import (
	"context"
	"embed"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"warmfront/internal/admin/reading"
)

//go:embed page
var page embed.FS

// sharedFor is how long one reading serves every open page, which bounds what
// they can cost the event loops.
const sharedFor = 500 * time.Millisecond

type dashboard struct {
	read     reading.Reader
	showData func() bool

	mutex   sync.Mutex
	taken   time.Time
	last    *reading.Reading
	lastErr error
}

// New returns the handler of the page's routes. While showData returns false, key
// names, arguments and clients' names stay on the server.
func New(read reading.Reader, showData func() bool) http.Handler {
	d, routes := &dashboard{read: read, showData: showData}, http.NewServeMux()
	routes.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.html") })
	routes.Handle("/page/", http.FileServerFS(page))
	routes.HandleFunc("/page/state.json", d.serveState)
	return routes
}

func (d *dashboard) serveState(w http.ResponseWriter, _ *http.Request) {
	latest, err := d.reading()
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(newState(latest, d.showData())) // fails only if the browser has gone
}

func (d *dashboard) reading() (*reading.Reading, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if time.Since(d.taken) >= sharedFor {
		// Not the request's context: others share the outcome.
		d.last, d.lastErr = d.read(context.Background())
		d.taken = time.Now()
	}
	return d.last, d.lastErr
}
