package cli

import (
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// inBothModes runs a test against a storage node and against a proxy.
func inBothModes(t *testing.T, test func(*testing.T, *testkit.Process), flags ...string) {
	for _, mode := range []string{"storage", "up"} {
		t.Run(mode, func(t *testing.T) {
			test(t, testkit.StartWarmfront(t, mode, append([]string{"--http", "off"}, flags...)...))
		})
	}
}

// readUntilLocal reads a key until the proxy answers it from the hot tier.
func readUntilLocal(t *testing.T, client *testkit.Client, key string) {
	t.Helper()
	before := client.Info("hot", "hot_hits")
	testkit.Eventually(t, key+" to be answered locally", func() bool {
		for range 100 {
			client.Do("GET", key)
		}
		return client.Info("hot", "hot_hits") != before
	})
}

func TestTheACLCommandAnswersAsRedisDoes(t *testing.T) {
	t.Parallel()
	testkit.Require(t, "redis-server")
	transcript := []string{
		"ACL WHOAMI", "ACL SETUSER app on >pw ~app:* &app +get +set +multi +exec +publish +acl|whoami", "ACL USERS", "ACL GETUSER nobody",
		"ACL SETUSER app +nothing", "ACL SETUSER 'a b'", "ACL DELUSER default", "ACL DELUSER nobody", "ACL CAT", "ACL CAT nothing", "ACL CAT a b",
		"ACL GENPASS 0", "ACL GENPASS x", "ACL LOAD", "ACL SAVE", "ACL LOG", "ACL LOG x", "ACL LOG RESET",
		"ACL DRYRUN app get app:1", "ACL DRYRUN app get other", "ACL DRYRUN app get", "ACL DRYRUN app nothing", "ACL DRYRUN nobody ping",
		"AUTH pw", "AUTH app wrong", "AUTH app pw", "ACL WHOAMI", "ACL LIST", "SET app:1 v", "GET app:1", "GET other", "DEL app:1",
		"PUBLISH app m", "PUBLISH other m", "MULTI", "GET other", "EXEC", "RESET", "ACL WHOAMI",
		"CONFIG SET requirepass front", "RESET", "PING", "AUTH back", "AUTH front", "PING",
	}
	inBothModes(t, func(t *testing.T, p *testkit.Process) {
		ours, redis := testkit.Dial(t, p.Addr()), testkit.Dial(t, testkit.StartRedis(t).Addr())
		if password := ours.Value("ACL", "GENPASS", "21").Str; !regexp.MustCompile(`^[0-9a-f]{6}$`).Match(password) {
			t.Errorf("GENPASS 21 gives %q", password)
		}
		for _, line := range transcript {
			words, err := testkit.Words(line)
			if err != nil {
				t.Fatal(err)
			}
			ours.Expect(line, redis.Do(words...))
		}
	})
}

func TestADeniedKeyCannotBeReadByAnyRoute(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, p *testkit.Process) {
		admin, app := testkit.Dial(t, p.Addr()), testkit.Dial(t, p.Addr())
		admin.Expect("SET {a}secret classified", "OK")
		admin.Expect("SADD secrets classified", "1")
		admin.Expect("RPUSH {a}mine secret", "1")
		if admin.Info("hot", "hot_hits") != "" {
			readUntilLocal(t, admin, "{a}secret")
		}
		app.Expect("AUTH app pw", "OK")
		for _, request := range [][]string{
			{"GET", "{a}secret"}, {"MGET", "mine", "{a}secret"}, {"GETRANGE", "{a}secret", "0", "-1"}, {"DUMP", "{a}secret"},
			{"COPY", "{a}secret", "mine"}, {"SUNION", "mine", "secrets"}, {"SORT", "{a}mine", "BY", "nosort", "GET", "{a}*"},
			{"EVAL", "return redis.call('GET', KEYS[1])", "1", "{a}secret"},
			{"EVAL", "return redis.call('GET', '{a}secret')", "1", "{a}mine"},
			{"EVAL_RO", "return redis.call('GET', '{a}secret')", "1", "{a}mine"},
		} {
			if got := app.Do(request...); !strings.HasPrefix(got, "-") {
				t.Errorf("%q gives %s", request, got)
			}
		}
		app.Expect("MULTI", "OK")
		app.Do("EVAL", "return redis.call('GET', '{a}secret')", "1", "{a}mine")
		if got := app.Do("EXEC"); strings.Contains(got, "classified") {
			t.Errorf("a script in a transaction gives %s", got)
		}

		// A permission that is withdrawn before EXEC counts too.
		admin.Expect("ACL SETUSER app ~{a}secret", "OK")
		app.Expect("MULTI", "OK")
		app.Expect("GET {a}secret", "QUEUED")
		admin.Expect("ACL SETUSER app resetkeys", "OK")
		if got := app.Do("EXEC"); !strings.Contains(got, "NOPERM") {
			t.Errorf("EXEC gives %s", got)
		}
	}, "--user", "app on >pw ~*mine +@all -@admin")
}

func TestWithdrawnAccessClosesConnections(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, p *testkit.Process) {
		admin, worker, listener := testkit.Dial(t, p.Addr()), testkit.Dial(t, p.Addr()), testkit.Dial(t, p.Addr())
		worker.Expect("AUTH app pw", "OK")
		listener.Expect("AUTH app pw", "OK")
		listener.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
		admin.Expect("ACL SETUSER app resetchannels", "OK")
		listener.ExpectClosed()
		worker.Expect("PING", "PONG")
		admin.Expect("ACL DELUSER app", "1")
		worker.ExpectClosed()
	}, "--user", "app on >pw &* +@all")
}

func TestRenamedCommandsAnswerOnlyToTheirNewNames(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, p *testkit.Process) {
		client := testkit.Dial(t, p.Addr())
		client.Expect("INCR n", "-ERR unknown command...")
		client.Expect("bump n", "1")
		client.Expect("DEL n", "-ERR unknown command...")
		if p.Args[0] == "storage" { // behind a proxy, scripts know the shard's commands
			client.Expect(`EVAL "return redis.call('DEL', KEYS[1])" 1 n`, "-ERR...")
		}
	}, "--rename-command", "INCR BUMP", "--rename-command", `DEL ""`)
}

func TestTheShardsOfAGuardedUpAskForAPassword(t *testing.T) {
	t.Parallel()
	dir, err := os.MkdirTemp("", "up") // the path of t.TempDir can be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	socket := filepath.Join(dir, "s")
	for _, guard := range [][]string{{"--requirepass", "front"}, {"--rename-command", `FLUSHALL ""`}, {"--port", "0"}} {
		args := append([]string{"up", "--http", "off", "--port", "auto", "--unixsocket", socket}, guard...)
		p := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: args})
		testkit.Eventually(t, "the banner", func() bool { return strings.Contains(p.Log(), "Connect:") })
		conn, err := net.Dial("unix", socket)
		if err != nil {
			t.Fatal(err)
		}
		client := testkit.NewClient(t, conn)
		client.Expect("AUTH default front", "OK")
		client.Expect("SET k v", "OK")
		addresses := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindAllString(client.Do("INFO", "shards"), -1)
		if len(addresses) == 0 {
			t.Fatal("INFO shards names no address")
		}
		for _, address := range addresses {
			if got := testkit.Dial(t, address).Do("GET", "k"); !strings.HasPrefix(got, "-NOAUTH") {
				t.Errorf("with %q a shard answers %s", guard, got)
			}
		}
		p.Kill()
	}
}
