package metrics

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/admin/reading"
)

func give(r *reading.Reading) reading.Reader {
	return func(context.Context) (*reading.Reading, error) { return r, nil }
}

func silent(context.Context) (*reading.Reading, error) { return nil, context.DeadlineExceeded }

func get(h *Handler) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	h.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return response
}

// scrapeEverything gives the metrics of a proxy with local shards, in which every metric appears.
func scrapeEverything() string {
	reads := reading.Command{Name: "get", Calls: 3, Failed: 1}
	for _, took := range []time.Duration{0, 3 * time.Microsecond, time.Hour} {
		reads.Latency.Add(took)
	}
	const oddName = "a\"\n\xff"
	node := reading.ParseStorage("db3:keys=7,expires=2\r\nslave0:ip=::1,offset=60\r\nslave1:offset=90\r\nslave_priority:100\r\n")
	for _, metric := range infoMetrics() {
		node.Info[metric.field] = "100"
	}
	node.Info["role"] = "master"

	var h Handler
	h.Add("", give(&reading.Reading{
		Commands:     []reading.Command{reads},
		ErrorsByCode: map[string]uint64{"WRONGTYPE": 1, "user:17": 2, "TOKEN": 3},
		Proxy: &reading.Proxy{
			Fleet: fleetstatus.Status{
				Shards: []fleetstatus.Shard{{Name: "a", State: fleetstatus.Up}, {Name: oddName, State: fleetstatus.Down}},
				Move:   &fleetstatus.Move{Slots: 9, Progress: fleetstatus.Progress{Moved: 5}},
			},
			Traffic: map[string]*reading.Traffic{"a": {Failures: 4, Latency: reads.Latency}, oddName: {}},
		},
	}))
	h.Add("a", give(&reading.Reading{Commands: []reading.Command{reads}, Storage: node}))
	h.Add("b", silent)
	return get(&h).Body.String()
}

func TestReadingsBecomeMetrics(t *testing.T) {
	text := scrapeEverything()
	for _, line := range []string{
		`proxy_commands_total{command="get"} 3`,
		`proxy_command_errors_total{command="get"} 1`,
		`proxy_command_duration_seconds_bucket{command="get",le="2e-06"} 1`,
		`proxy_command_duration_seconds_bucket{command="get",le="4e-06"} 2`,
		`proxy_command_duration_seconds_bucket{command="get",le="16.777216"} 2`,
		`proxy_command_duration_seconds_bucket{command="get",le="+Inf"} 3`,
		`proxy_error_replies_total{code="WRONGTYPE"} 1`,
		`proxy_error_replies_total{code="other"} 5`,
		`proxy_shard_up{shard="a"} 1`,
		`proxy_shard_up{shard="a\"\n` + "\uFFFD" + `"} 0`,
		`proxy_shard_replies_total{shard="a"} 3`,
		`proxy_shard_failures_total{shard="a"} 4`,
		`proxy_move_running 1`,
		`proxy_move_moved_keys 5`,
		`storage_commands_total{command="get",shard="a"} 3`,
		`storage_keys{db="3",shard="a"} 7`,
		`storage_primary{shard="a"} 1`,
		`storage_aof_last_write_ok{shard="a"} 0`,
		`storage_replication_lag_bytes{shard="a"} 40`,
		`storage_ready{shard="a"} 1`,
		`storage_ready{shard="b"} 0`,
	} {
		if !strings.Contains(text, "\nwarmfront_"+line+"\n") {
			t.Errorf("missing warmfront_%s", line)
		}
	}
}

func TestMetricsFollowPrometheusConventions(t *testing.T) {
	problems, err := promlint.New(strings.NewReader(scrapeEverything())).Lint()
	if err != nil || len(problems) > 0 {
		t.Errorf("problems %v, error %v", problems, err)
	}
}

func TestEveryMetricIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	names := regexp.MustCompile(`# TYPE warmfront_(?:proxy_|storage_)?(\w+)`).FindAllStringSubmatch(scrapeEverything(), -1)
	if len(names) == 0 {
		t.Fatal("no metrics")
	}
	for _, name := range names {
		if !strings.Contains(string(manual), name[1]+"`") {
			t.Errorf("docs/monitoring.md lacks %s", name[1])
		}
	}
}

func TestScrapeFailsWithoutTheServersOwnReading(t *testing.T) {
	var h Handler
	h.Add("", silent)
	if status := get(&h).Code; status != http.StatusServiceUnavailable {
		t.Errorf("status %d", status)
	}
}
