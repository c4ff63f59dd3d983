package session_test

import (
	"context"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/command"
	"warmfront/internal/test/testkit"
)

func TestARenamedCommandHasOnlyItsNewName(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t, "--rename-command", `flushall ""`, "--rename-command", "config hidden", "--rename-command", "get fetch"))
	client.Expect("FLUSHALL", "-ERR unknown command 'FLUSHALL'...")
	client.Expect("CONFIG GET databases", "-ERR unknown command 'CONFIG'...")
	client.Expect("Hidden GET databases", `["databases" "16"]`)
	client.Expect("SET k v", "OK")
	client.Expect(`EVAL "return redis.call('flushall')" 0`, "-ERR Unknown Redis command called from script...")
	client.Expect("FETCH k", `"v"`)
}

func TestTheSlowLogKeepsCommandsButNotSecrets(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t))
	for _, line := range []string{
		"CLIENT SETNAME tester", "CONFIG SET slowlog-log-slower-than 0", "SET k v", "AUTH user secret", "ACL SETUSER u >secret",
		"CONFIG SET masterauth secret", "MIGRATE 127.0.0.1 1 none 0 1 AUTH secret", "CONFIG SET slowlog-log-slower-than -1",
	} {
		client.Expect(line, "...")
	}
	client.Expect("SLOWLOG LEN", "6")
	entries := client.Do("SLOWLOG", "GET", "-1")
	if strings.Contains(entries, "secret") || !strings.Contains(entries, `["SET" "k" "v"] "`+client.Conn.LocalAddr().String()+`" "tester"]`) {
		t.Errorf("got %s", entries)
	}
	client.Expect("SLOWLOG RESET", "OK")
	client.Expect("SLOWLOG GET", "[]")
}

func TestCommandsAreCountedWhereverTheyRun(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t))
	for _, line := range []string{"SET k v", "SET", "SET k v x", "MULTI", "SET k v", "EXEC", `EVAL "redis.call('set','k','v')" 0`} {
		client.Expect(line, "...")
	}
	if got := client.Info("commandstats", "cmdstat_set"); !regexp.MustCompile(`^calls=4,.*,rejected_calls=1,failed_calls=1$`).MatchString(got) {
		t.Errorf("cmdstat_set is %s", got)
	}
	client.Expect("LATENCY HISTOGRAM set", `["set" ["calls" 4 "histogram_usec" [...`)
	client.Expect(`EVAL "return string.find(redis.call('info'), 'db0:keys=1') ~= nil" 0`, "1")
}

func TestEveryContainerHasHelpThatNamesItsSubcommands(t *testing.T) {
	t.Parallel()
	client := testkit.Dial(t, startNode(t))
	for spec := range command.All() {
		if spec.Parent == nil || spec.Absent != "" {
			continue
		}
		container, word, _ := strings.Cut(spec.Title(), " ")
		if help := client.Do(container, "HELP"); !strings.Contains(help, " "+word+" ") {
			t.Errorf("%s HELP lacks %s: %s", container, word, help)
		}
	}
}

func TestGoRedisReadsTheServersDescriptions(t *testing.T) {
	t.Parallel()
	ctx, addr := t.Context(), startNode(t)
	for _, protocol := range []int{2, 3} {
		client := redis.NewClient(&redis.Options{Addr: addr, Protocol: protocol, ClientName: "app", DB: 2, ReadTimeout: testkit.Patience})
		self, err := client.ClientInfo(ctx).Result()
		if err != nil || self.Name != "app" || self.DB != 2 || self.Resp != protocol || !strings.HasPrefix(self.LibName, "go-redis") {
			t.Errorf("CLIENT INFO: %+v, %v", self, err)
		}
		if list := client.ClientList(ctx).Val(); !strings.Contains(list, " name=app ") {
			t.Errorf("CLIENT LIST: %s", list)
		}
		if commands, err := client.Command(ctx).Result(); err != nil || !commands["get"].ReadOnly || commands["mset"].StepCount != 2 {
			t.Errorf("COMMAND: %v", err)
		}
		if sections := client.InfoMap(ctx).Val(); sections["Server"]["redis_version"] != "7.0.15" || sections["Persistence"]["loading"] != "0" {
			t.Errorf("INFO: %v", sections)
		}
		_ = client.Close()
	}
}

func TestRedisCliBuildsItsHelpFromCommandDocs(t *testing.T) {
	t.Parallel()
	program := testkit.Require(t, "redis-cli")
	host, port, _ := net.SplitHostPort(startNode(t))
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, program, "-h", host, "-p", port, "help", "client", "list").CombinedOutput()
	if err != nil || !strings.Contains(string(output), command.ByID(command.ClientList).Summary) {
		t.Errorf("%v: %s", err, output)
	}
}
