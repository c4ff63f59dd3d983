package admin

import (
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"warmfront/internal/admin/reading"
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/slowlog"
	"warmfront/internal/test/testkit"
)

const statePath = "/page/state.json"

// site is a Server in front of fixed counters.
type site struct {
	*Server
	t     *testing.T
	addr  string
	users *acl.Registry
}

func newStore(t *testing.T, flags ...string) *config.Store {
	t.Helper()
	settings, err := config.FromArgs(config.Storage, flags...)
	if err != nil {
		t.Fatal(err)
	}
	return config.NewStore(settings)
}

func readFixed(context.Context) (*reading.Reading, error) {
	return &reading.Reading{
		Slow: []slowlog.Entry{{Args: []string{"SET", "private-key", "private-value"}, ClientName: "private-client"}},
		Proxy: &reading.Proxy{HotKeys: []reading.HotKey{{
			Key: "private-hot-key", Reads: 4321, Status: "the shard refused DUMP: ERR unknown command, with args 'private-hot-key'",
		}}},
	}, nil
}

func startSite(t *testing.T, flags ...string) *site {
	t.Helper()
	s := &site{t: t, addr: testkit.Addr(t)}
	store := newStore(t, append([]string{"--http", s.addr}, flags...)...)
	var err error
	if s.users, err = acl.New(store, new(command.Catalog)); err != nil {
		t.Fatal(err)
	}
	if s.Server, err = Listen(store, testkit.Logger(t)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	s.Serve(Source{Read: readFixed, Unready: func() string { return "" }}, s.users)
	return s
}

// expect sends a GET, changed by edits, and returns the reply if it has the status.
func (s *site) expect(status int, path string, edits ...func(*http.Request)) (string, http.Header) {
	s.t.Helper()
	request, err := http.NewRequest(http.MethodGet, "http://"+s.addr+path, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	request.Close = true
	for _, edit := range edits {
		edit(request)
	}
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body) // a refusal may end with a reset
	if response.StatusCode != status || err != nil && status == http.StatusOK {
		s.t.Fatalf("%s %s for host %s: status %d, want %d; body %.200q, error %v", request.Method, path, request.Host, response.StatusCode, status, body, err)
	}
	return string(body), response.Header
}

func guardedPaths() []string {
	return []string{"/", "/page/main.js", statePath, "/metrics", "/debug/pprof/", "/debug/pprof/heap"}
}

func host(name string) func(*http.Request) { return func(r *http.Request) { r.Host = name } }

func login(user, password string) func(*http.Request) {
	return func(r *http.Request) { r.SetBasicAuth(user, password) }
}

func TestOnlyKnownHostNamesAreServed(t *testing.T) {
	s := startSite(t, "--pprof", "yes", "--http-hosts", "Cache.example")
	for _, name := range []string{"localhost", "LOCALHOST:1", "127.0.0.1", "[::1]", "[::1]:80", "192.0.2.1:9", "cache.example.:443"} {
		s.expect(http.StatusOK, "/", host(name))
	}
	for _, name := range []string{"other.example", "localhost.other.example", "127.0.0.1.other.example:80", "a.cache.example", ":80"} {
		for _, path := range guardedPaths() {
			s.expect(http.StatusMisdirectedRequest, path, host(name))
		}
		s.expect(http.StatusOK, "/readyz", host(name))
	}
}

func TestOtherSitesMayOnlyLinkToThePage(t *testing.T) {
	s := startSite(t, "--pprof", "yes")
	crossSite := func(r *http.Request) { r.Header.Set("Sec-Fetch-Site", "cross-site") }
	s.expect(http.StatusOK, "/", crossSite)
	for _, path := range guardedPaths()[1:] {
		s.expect(http.StatusForbidden, path, crossSite)
	}
}

func TestPasswordGuardsAllButHealthChecks(t *testing.T) {
	s := startSite(t, "--pprof", "yes", "--http-user", "ops", "--http-password", "first")
	for _, path := range guardedPaths() {
		if _, header := s.expect(http.StatusUnauthorized, path); !strings.HasPrefix(header.Get("WWW-Authenticate"), "Basic") {
			t.Errorf("%s does not ask for credentials", path)
		}
		s.expect(http.StatusUnauthorized, path, login("ops", "firs"))
		s.expect(http.StatusUnauthorized, path, login("admin", "first"))
		s.expect(http.StatusOK, path, login("ops", "first"))
	}
	s.expect(http.StatusOK, "/healthz")
	s.expect(http.StatusOK, "/readyz")

	if err := s.config.Update(func(next *config.Settings) { next.HTTPPassword = "second" }); err != nil {
		t.Fatal(err)
	}
	s.expect(http.StatusUnauthorized, "/", login("ops", "first"))
	s.expect(http.StatusOK, "/", login("ops", "second"))
}

func TestAddressOffLoopbackNeedsPassword(t *testing.T) {
	for address, local := range map[string]bool{
		"127.0.0.1:1": true, "127.8.8.8:1": true, "[::1]:1": true, "localhost:1": true,
		"0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "cache.example:1": false,
	} {
		if err := CheckSettings(newStore(t, "--http", address).Current()); (err == nil) != local {
			t.Errorf("%s without a password: %v", address, err)
		}
		if err := CheckSettings(newStore(t, "--http", address, "--http-password", "x").Current()); err != nil {
			t.Errorf("%s with a password: %v", address, err)
		}
	}
}

func TestSettingsCannotChangeToAnOpenPort(t *testing.T) {
	s := startSite(t)
	err := s.config.Update(func(next *config.Settings) { next.HTTP = "192.0.2.1:1" }) // nothing binds it
	if err == nil || !strings.Contains(err.Error(), "needs http-password") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestOnlySmallReadsAreAccepted(t *testing.T) {
	s := startSite(t)
	for _, path := range []string{"/", "/healthz", "/metrics"} {
		for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete, http.MethodOptions} {
			s.expect(http.StatusMethodNotAllowed, path, func(r *http.Request) { r.Method = method })
		}
		_, header := s.expect(http.StatusOK, path, func(r *http.Request) { r.Method = http.MethodHead })
		if policy := header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", path, policy)
		}
	}
	s.expect(http.StatusRequestEntityTooLarge, "/", func(r *http.Request) { r.Body, r.ContentLength = io.NopCloser(strings.NewReader("x")), 1 })
	s.expect(http.StatusRequestHeaderFieldsTooLarge, "/", func(r *http.Request) { r.Header.Set("X-Long", strings.Repeat("x", 2*maxHeaderBytes)) })
	s.expect(http.StatusNotFound, "/missing")
}

func TestProfilesAreOptionalAndOmitTheCommandLine(t *testing.T) {
	startSite(t).expect(http.StatusNotFound, "/debug/pprof/heap")
	s := startSite(t, "--pprof", "yes")
	if body, _ := s.expect(http.StatusOK, "/debug/pprof/profile?seconds=1"); !strings.HasPrefix(body, "\x1f\x8b") {
		t.Errorf("the profile is not gzip: %.20q", body)
	}
	s.expect(http.StatusForbidden, "/debug/pprof/cmdline")
	s.expect(http.StatusBadRequest, "/debug/pprof/profile?seconds=100000")
}

func TestDataIsShownOnlyToThoseWhoCouldReadIt(t *testing.T) {
	for _, c := range []struct {
		name        string
		flags       []string
		defaultUser string // an ACL rule applied while the server runs
		shown       bool
	}{
		{name: "open server", shown: true},
		{name: "requirepass", flags: []string{"--requirepass", "x"}},
		{name: "default user off", defaultUser: "off"},
		{name: "default user denied keys", defaultUser: "resetkeys"},
		{name: "default user denied a command", defaultUser: "-slowlog"},
		{name: "no plain port", flags: []string{"--port", "0", "--unixsocket", "unused.sock"}},
		{name: "http-password", flags: []string{"--requirepass", "x", "--http-password", "web"}, shown: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := startSite(t, c.flags...)
			if c.defaultUser != "" {
				if err := s.users.SetUser("default", c.defaultUser); err != nil {
					t.Fatal(err)
				}
			}
			body, _ := s.expect(http.StatusOK, statePath, login("admin", "web"))
			for _, text := range []string{"private-key", "private-value", "private-client", "private-hot-key"} {
				if strings.Contains(body, text) != c.shown {
					t.Errorf("%s shown: want %v in %s", text, c.shown, body)
				}
			}
			if !strings.Contains(body, "4321") || !strings.Contains(body, `"SET"`) {
				t.Errorf("rates and command names are missing from %s", body)
			}
			if metrics, _ := s.expect(http.StatusOK, "/metrics", login("admin", "web")); strings.Contains(metrics, "private") {
				t.Error("/metrics holds a client's text")
			}
		})
	}
}

func TestReadinessWaitsForLocalShards(t *testing.T) {
	s := startSite(t)
	var loaded atomic.Bool
	s.IncludeShard("shard-1", Source{Read: readFixed, Unready: func() string {
		if loaded.Load() {
			return ""
		}
		return "loading data"
	}})
	if body, _ := s.expect(http.StatusServiceUnavailable, "/readyz"); body != "not ready: a local shard is loading data\n" {
		t.Errorf("got %q", body)
	}
	s.expect(http.StatusOK, "/healthz")
	loaded.Store(true)
	s.expect(http.StatusOK, "/readyz")
}

func TestBusyPortIsOneClearLine(t *testing.T) {
	s := startSite(t)
	_, err := Listen(s.config, testkit.Logger(t))
	if err == nil || !strings.HasPrefix(err.Error(), "http: cannot listen on "+s.addr) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v", err)
	}
	s.Close()
	again, err := net.Listen("tcp", s.addr)
	if err != nil {
		t.Fatalf("Close kept the port: %v", err)
	}
	again.Close()
}
