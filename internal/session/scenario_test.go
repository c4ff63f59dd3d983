package session_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/testkit"
)

func startNode(t *testing.T, flags ...string) string {
	t.Helper()
	flags = append([]string{"--port", "0", "--save", "", "--dir", t.TempDir(), "--threads", "3"}, flags...)
	settings, err := config.FromArgs(config.Storage, flags...)
	if err != nil {
		t.Fatal(err)
	}
	server, err := backend.Start(config.NewStore(settings), testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel() // the test is over, so no client is owed a reply
		if err := server.Shutdown(ctx); err != nil {
			t.Error(err)
		}
	})
	return server.Addr()
}

// A scenario in testdata is a conversation among several clients. Each line is a
// client's name, a sign and perhaps a command and a reply:
//
//	a> GET k => "v"       send, and expect the reply
//	a> BLPOP k 0          only send
//	a< => "v"             expect the next reply or push
//	a~ GET k => "v"       repeat until that is the reply
//	a? blocked_clients => 1   wait until INFO says so
//	a.                    expect the server to close the connection
//	a!                    close it from this end
//
// A client whose name ends in 3 speaks RESP3. $a is the ID of client a.
var (
	scenarioLine = regexp.MustCompile(`^(\w+)([><~?.!]) ?(.*?) ?(?:=> (.*))?$`)
	clientID     = regexp.MustCompile(`\$[a-z]\w*`)
)

type conversation struct {
	t       *testing.T
	addr    string
	clients map[string]*testkit.Client
	ids     map[string]string
}

func (c *conversation) client(name string) *testkit.Client {
	if c.clients[name] == nil {
		dial := testkit.Dial
		if strings.HasSuffix(name, "3") {
			dial = testkit.Dial3
		}
		c.clients[name] = dial(c.t, c.addr)
		c.ids[name] = c.clients[name].Do("CLIENT", "ID")
	}
	return c.clients[name]
}

func (c *conversation) play(line string) {
	c.t.Helper()
	parts := scenarioLine.FindStringSubmatch(clientID.ReplaceAllStringFunc(line, func(name string) string {
		c.client(name[1:])
		return c.ids[name[1:]]
	}))
	if parts == nil {
		c.t.Fatalf("cannot read the line %q", line)
	}
	client, sign, request, want := c.client(parts[1]), parts[2], parts[3], parts[4]
	switch sign {
	case "~":
		client.Await(request, want)
	case "?":
		testkit.Eventually(c.t, line, func() bool { return client.Info("all", request) == want })
	case ".":
		client.ExpectClosed()
	case "!":
		client.Close()
	default:
		c.exchange(client, request, want, line)
	}
}

func (c *conversation) exchange(client *testkit.Client, request, want, line string) {
	c.t.Helper()
	words, err := testkit.Words(request)
	if err != nil {
		c.t.Fatal(err)
	}
	if len(words) > 0 {
		client.Send(words...)
	}
	if want == "" {
		return
	}
	if got := client.Receive(); !testkit.Matches(got, want) {
		c.t.Errorf("%s\n got %s", line, got)
	}
}

func playScenarios(t *testing.T, start func(t *testing.T) string) {
	t.Helper()
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no scenarios")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			c := conversation{t: t, addr: start(t), clients: map[string]*testkit.Client{}, ids: map[string]string{}}
			for line := range strings.Lines(string(text)) {
				if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
					c.play(line)
				}
			}
		})
	}
}

func TestAStorageNodeFollowsTheScenarios(t *testing.T) {
	playScenarios(t, func(t *testing.T) string { return startNode(t) })
}

func TestRedisFollowsTheScenarios(t *testing.T) {
	playScenarios(t, func(t *testing.T) string { return testkit.StartRedis(t).Addr() })
}

func infoInt(t *testing.T, client *testkit.Client, field string) int {
	t.Helper()
	n, err := strconv.Atoi(client.Info("all", field))
	if err != nil {
		t.Fatalf("INFO %s: %v", field, err)
	}
	return n
}
