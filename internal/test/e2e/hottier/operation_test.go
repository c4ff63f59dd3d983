package hottier

import (
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
	"warmfront/proxy"
)

func TestSettingsApplyAtRunTime(t *testing.T) {
	t.Parallel()
	c := testkit.Dial(t, stack.Proxy(t, []string{stack.Storage(t)}, "--hot-max-stale", "1h"))
	c.Expect("SET key value", "OK")
	const forwarded, local, strict = "forwarded", "local", "strict"
	for _, step := range []struct{ setting, want string }{
		{`hot-rule "k always"`, local},
		{"hot-max-stale 0", strict},
		{"hot-max-stale 1h", local},
		{"hot-memory 0", forwarded},
		{"hot-memory 1mb", local},
		{"hot-max-value 4", forwarded},
		{"hot-max-value 1kb", local},
		{`hot-rule "k always ke never"`, forwarded},
		{`hot-rule "k always key strict"`, strict},
	} {
		if c.Expect("CONFIG SET "+step.setting, "OK"); step.want != forwarded {
			awaitLocal(t, c, "GET key", `"value"`)
		}
		barriers, got := counter(t, c, "hot_barriers"), local
		if hitsOf(t, c, "GET key", `"value"`) == 0 {
			got = forwarded
		} else if counter(t, c, "hot_barriers") > barriers {
			got = strict
		}
		if keys := counter(t, c, "hot_keys"); got != step.want || got == forwarded && keys > 0 {
			t.Errorf("after %s a read is %s, with %d copies; want %s", step.setting, got, keys, step.want)
		}
	}
}

func TestAccessRulesHoldForAHotKey(t *testing.T) {
	t.Parallel()
	addr := stack.Proxy(t, []string{stack.Storage(t)}, everyKeyHot("--threads", "1")...)
	admin, guest := testkit.Dial(t, addr), testkit.Dial(t, addr)
	admin.Expect("MSET secret s public p", "OK")
	admin.Expect("ACL SETUSER guest on >pw ~public +get +mget +info", "OK")
	guest.Expect("AUTH guest pw", "OK")
	awaitLocal(t, admin, "GET secret", `"s"`)
	awaitLocal(t, guest, "GET public", `"p"`)
	for _, line := range []string{"GET secret", "MGET public secret", "STRLEN public", "WARMFRONT HOTKEYS"} {
		guest.Expect(line, "-NOPERM...")
	}
	admin.Expect("ACL SETUSER guest resetkeys", "OK")
	guest.Expect("GET public", "-NOPERM...")
}

// logOfProxy returns what a proxy logs while it is used.
func logOfProxy(t *testing.T, shard string, use func(addr string)) string {
	settings, err := config.FromArgs(config.Proxy, everyKeyHot("--port", "0", "--dir", t.TempDir(), "--shard", "s0="+shard, "--threads", "2",
		"--shard-timeout", "20s", "--shard-connect-timeout", "20s")...)
	if err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	server, err := proxy.Start(config.NewStore(settings), slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	stop := sync.OnceValue(func() error { return server.Shutdown(t.Context()) })
	t.Cleanup(func() { _ = stop() }) // for a test that has failed already
	use(server.Addr())
	if err := stop(); err != nil {
		t.Fatal(err)
	}
	return log.String()
}

func TestAShardThatForbidsTrackingOrDumpIsForwardedTo(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for _, forbidden := range []string{"client|tracking", "dump"} {
			shard := kind(t)
			testkit.Dial(t, shard).Expect("ACL SETUSER default -"+forbidden, "OK")
			log := logOfProxy(t, shard, func(addr string) {
				for range 2 { // one on each loop
					c := testkit.Dial(t, addr)
					c.Do("HSET", "k", "f", "v")
					testkit.Eventually(t, "the refusal to be reported", func() bool {
						if hitsOf(t, c, "HGET k f", `"v"`) > 0 {
							t.Error("a read was local")
						}
						return strings.Contains(c.Do("WARMFRONT", "HOTKEYS"), "cannot be copied")
					})
					c.Close()
				}
			})
			if strings.Count(log, "the hot tier forwards") != 1 || !strings.Contains(log, "NOPERM") {
				t.Errorf("without %s the log is:\n%s", forbidden, log)
			}
		}
	})
}

func TestHotKeysListsTheMostReadAndTheMostWritten(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		addr := stack.Proxy(t, []string{kind(t)}, "--hot-rule", "banned never")
		clients := []*testkit.Client{testkit.Dial3(t, addr), testkit.Dial3(t, addr)}
		clients[0].Expect("SET read v", "OK")
		const round = "GET read\r\nGET read\r\nGET read\r\nGET read\r\nGET banned\r\nGET banned\r\nINCR written\r\n"
		for _, c := range clients {
			c.SendRaw(strings.Repeat(round, 100))
			for range 100 * strings.Count(round, "\n") {
				c.Receive()
			}
		}
		entry := func(key, reads, writes, size, status string) string {
			return `\{"key": "` + key + `", "db": 0, "reads": ` + reads + `, "writes": ` + writes + `, "size": ` + size + `, "shard": "s0", "status": "` + status + `"\}`
		}
		const some = `[1-9]\d*`
		read, written := entry("read", some, `\d`, some, "local"), entry("written", "0", some, some, "it is only written")
		for count, want := range map[string]string{
			"1": read + " " + written,
			"2": read + " " + entry("banned", some, "0", "-1", "hot-rule says never") + " " + written,
		} {
			if got := clients[0].Do("WARMFRONT", "HOTKEYS", count); !regexp.MustCompile(`^\[` + want + `\]$`).MatchString(got) {
				t.Errorf("the top %s are %s", count, got)
			}
		}
		for _, args := range []string{"0", "257", "x", "1 2"} {
			clients[0].Expect("WARMFRONT HOTKEYS "+args, "-ERR WARMFRONT HOTKEYS takes at most a count, from 1 to 256")
		}
	})
}
