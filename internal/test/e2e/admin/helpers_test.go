package admin

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// target is a server's RESP and HTTP addresses.
type target struct{ addr, web string }

func startNode(t *testing.T, flags ...string) target {
	web := testkit.Addr(t)
	return target{stack.Storage(t, append(flags, "--http", web)...), web}
}

func startProxy(t *testing.T, shards []string, flags ...string) target {
	web := testkit.Addr(t)
	return target{stack.Proxy(t, shards, append(flags, "--http", web)...), web}
}

func storageShards(t *testing.T, count int) []string {
	return stack.Kind(stack.Storage).Shards(t, count)
}

// inBothModes names each run as the mode's metrics are named.
func inBothModes(t *testing.T, test func(t *testing.T, mode string, server target)) {
	t.Run("storage", func(t *testing.T) { test(t, "storage", startNode(t)) })
	t.Run("proxy", func(t *testing.T) { test(t, "proxy", startProxy(t, storageShards(t, 2))) })
}

// fetch returns a reply's body, or the error as text.
func fetch(addr, path string) string {
	client := http.Client{Timeout: testkit.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + addr + path)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err.Error()
	}
	return string(body)
}

// scrape returns the samples at addr, by name with labels.
func scrape(addr string) map[string]float64 {
	samples := map[string]float64{}
	for line := range strings.Lines(fetch(addr, "/metrics")) {
		space := strings.LastIndexByte(line, ' ')
		if value, err := strconv.ParseFloat(strings.TrimSpace(line[space+1:]), 64); err == nil && space > 0 {
			samples[line[:space]] = value
		}
	}
	return samples
}

func awaitSample(t *testing.T, addr, name string, want float64) {
	t.Helper()
	testkit.Eventually(t, name+" to be "+strconv.FormatFloat(want, 'g', -1, 64), func() bool {
		value, found := scrape(addr)[name]
		return found && value == want
	})
}

func awaitReadiness(t *testing.T, addr, want string) {
	t.Helper()
	testkit.Eventually(t, "/readyz to say "+want, func() bool { return fetch(addr, "/readyz") == want+"\n" })
}

// repeat pipelines a command count times, and waits for the replies.
func repeat(c *testkit.Client, count int, args ...string) {
	for range count {
		c.Send(args...)
	}
	for range count {
		c.ReceiveValue()
	}
}
