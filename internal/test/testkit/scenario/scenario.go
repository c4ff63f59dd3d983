// Package scenario plays conversations among several clients, written as text. Each
// line is a client's name, a sign and perhaps a command and a reply:
//
//	a> GET k => "v"           send, and expect the reply
//	a> BLPOP k 0              only send
//	a< => "v"                 expect the next reply or push
//	a~ GET k => "v"           repeat until that is the reply
//	a? blocked_clients => 1   wait until INFO says so
//	a.                        expect the server to close the connection
//	a!                        close it from this end
//
// Replies are in the notation of [testkit.Render], and "..." stands for any text.
// A client whose name ends in 3 speaks RESP3. $a is the ID of client a. A line that
// starts with # is a comment. Use a Conversation on its test's goroutine only.
package scenario

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

var (
	scenarioLine = regexp.MustCompile(`^(\w+)([><~?.!]) ?(.*?) ?(?:=> (.*))?$`)
	clientID     = regexp.MustCompile(`\$[a-z]\w*`)
)

// Conversation is a set of named clients, each of which connects when first named.
type Conversation struct {
	t       *testing.T
	addrOf  func(name string) string
	clients map[string]*testkit.Client
	ids     map[string]string
}

// New starts a conversation. addrOf gives the server that a client connects to.
func New(t *testing.T, addrOf func(name string) string) *Conversation {
	return &Conversation{t: t, addrOf: addrOf, clients: map[string]*testkit.Client{}, ids: map[string]string{}}
}

// PlayFiles plays each file that matches a pattern as a subtest, on a server of its own.
func PlayFiles(t *testing.T, pattern string, start func(t *testing.T) string) {
	t.Helper()
	PlayFilesThrough(t, pattern, func(t *testing.T) (string, string) {
		addr := start(t)
		return addr, addr
	})
}

// PlayFilesThrough is PlayFiles for a proxy. The client named "shard" connects to its one shard.
func PlayFilesThrough(t *testing.T, pattern string, start func(t *testing.T) (proxy, shard string)) {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("no scenario matches %s", pattern)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			proxy, shard := start(t)
			New(t, func(name string) string {
				if name == "shard" {
					return shard
				}
				return proxy
			}).Play(string(text))
		})
	}
}

// Client returns the client of that name.
func (c *Conversation) Client(name string) *testkit.Client {
	c.t.Helper()
	if c.clients[name] == nil {
		dial := testkit.Dial
		if strings.HasSuffix(name, "3") {
			dial = testkit.Dial3
		}
		c.clients[name] = dial(c.t, c.addrOf(name))
		c.ids[name] = c.clients[name].Do("CLIENT", "ID")
	}
	return c.clients[name]
}

// Play plays some lines, and stops the test at the first that does not hold.
func (c *Conversation) Play(text string) {
	c.t.Helper()
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			c.playLine(line)
		}
	}
}

func (c *Conversation) playLine(line string) {
	c.t.Helper()
	parts := scenarioLine.FindStringSubmatch(clientID.ReplaceAllStringFunc(line, func(name string) string {
		c.Client(name[1:])
		return c.ids[name[1:]]
	}))
	if parts == nil {
		c.t.Fatalf("cannot read the line %q", line)
	}
	name, sign, request, want := parts[1], parts[2], parts[3], parts[4]
	words, err := testkit.Words(request)
	if err != nil {
		c.t.Fatal(err)
	}
	switch client := c.Client(name); sign {
	case "~":
		testkit.Eventually(c.t, line, func() bool { return matches(client.Do(words...), want) })
	case "?":
		testkit.Eventually(c.t, line, func() bool { return matches(client.Info("all", request), want) })
	case ".":
		client.ExpectClosed()
	case "!":
		client.Close()
		delete(c.clients, name)
	default:
		if len(words) > 0 {
			client.Send(words...)
		}
		if want == "" {
			return
		}
		if got := client.Receive(); !matches(got, want) {
			c.t.Fatalf("%s\n got %s", line, got)
		}
	}
}

func matches(got, want string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(want), regexp.QuoteMeta("..."), ".*")
	return regexp.MustCompile("^" + pattern + "$").MatchString(got)
}
