// Package metrics presents readings to Prometheus.
//
// It keeps no counters: each scrape takes new readings. Any goroutine may use a Handler.
package metrics

import (
	"maps"
	"net/http"
	"runtime"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"warmfront/internal/admin/reading"
	"warmfront/internal/server/histogram"
	"warmfront/internal/server/version"
)

// Handler serves /metrics. The zero value is ready.
type Handler struct {
	mutex   sync.Mutex
	readers map[string]reading.Reader
}

// Add includes a server: the process's own under the name "", or else a local shard.
func (h *Handler) Add(shard string, read reading.Reader) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.readers == nil {
		h.readers = map[string]reading.Reader{}
	}
	h.readers[shard] = read
}

// ServeHTTP fails the scrape if the process's own server gives no reading. A local
// shard that gives none is only marked, so that it does not hide the others.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mutex.Lock()
	readers := maps.Clone(h.readers)
	h.mutex.Unlock()

	taken := make(chan scraped, len(readers))
	for shard, read := range readers {
		go func() {
			result, err := read(r.Context())
			taken <- scraped{shard, result, err}
		}()
	}
	var all scrape
	for range readers {
		one := <-taken
		if one.err != nil && one.shard == "" {
			http.Error(w, one.err.Error(), http.StatusServiceUnavailable)
			return
		}
		all = append(all, one)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(all, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(w, r)
}

type scraped struct {
	shard   string
	reading *reading.Reading
	err     error
}

// scrape is the collector of one request.
type scrape []scraped

// Describe names nothing, since the metrics depend on the readings.
func (scrape) Describe(chan<- *prometheus.Desc) {}

// Collect gives each mode its own prefix, so that a sum over a whole fleet does not
// count a command once on its proxy and again on its shard.
func (s scrape) Collect(out chan<- prometheus.Metric) {
	root := writer{out: out, prefix: "warmfront_"}
	root.with("version", version.Warmfront).with("go_version", runtime.Version()).
		gauge("build_info", "Always 1; the labels name the build.", 1)
	for _, one := range s {
		if one.reading != nil && one.reading.Proxy != nil {
			w := root.under("proxy_")
			writeSessions(w, one.reading)
			writeProxy(w, one.reading.Proxy)
			continue
		}
		w := root.under("storage_")
		if one.shard != "" {
			w = w.with("shard", one.shard)
		}
		if one.err != nil {
			writeReady(w, false)
			continue
		}
		writeSessions(w, one.reading)
		writeStorage(w, one.reading.Storage)
	}
}

// writer makes metrics with a common prefix and labels.
type writer struct {
	out    chan<- prometheus.Metric
	prefix string
	labels prometheus.Labels
}

func (w writer) under(prefix string) writer {
	w.prefix += prefix
	return w
}

func (w writer) with(label, value string) writer {
	labels := prometheus.Labels{label: strings.ToValidUTF8(value, "\uFFFD")}
	maps.Copy(labels, w.labels)
	w.labels = labels
	return w
}

func (w writer) describe(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(w.prefix+name, help, nil, w.labels)
}

func (w writer) gauge(name, help string, value float64) {
	w.out <- prometheus.MustNewConstMetric(w.describe(name, help), prometheus.GaugeValue, value)
}

func (w writer) flag(name, help string, set bool) {
	value := 0.0
	if set {
		value = 1
	}
	w.gauge(name, help, value)
}

func (w writer) counter(name, help string, value uint64) {
	w.out <- prometheus.MustNewConstMetric(w.describe(name, help), prometheus.CounterValue, float64(value))
}

func (w writer) histogram(name, help string, h *histogram.Durations) {
	buckets, below := make(map[float64]uint64, histogram.Buckets), uint64(0)
	for i, count := range h.Counts[:histogram.Buckets-1] {
		below += count
		buckets[histogram.Bound(i).Seconds()] = below
	}
	w.out <- prometheus.MustNewConstHistogram(w.describe(name, help), h.Count(), h.Sum.Seconds(), buckets)
}
