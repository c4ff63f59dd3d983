package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"warmfront/internal/test/testkit"
)

func examplePool(t *testing.T) string {
	return testkit.ReadFile(t, filepath.Join(testkit.ModuleRoot(t), "configs", "twemproxy.yml"))
}

func loadPool(t *testing.T, text, pool string, flags ...string) (*Settings, error) {
	return FromArgs(Proxy, append([]string{"--twemproxy", testkit.WriteFile(t, "pools.yml", text) + pool}, flags...)...)
}

func TestATwemproxyFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	plain := examplePool(t)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	for name, text := range map[string]string{
		"plain": plain, "mark": "\ufeff" + plain, "UTF-16": wide, "CRLF": strings.ReplaceAll(plain, "\n", " \r\n"),
		"Latin-1 comment": "---\n# f\xfcr Sitzungen\n" + plain, "case": strings.ReplaceAll(plain, "redis: true", "Redis: True"),
		"beside memcached": plain + "old:\n  listen: 127.0.0.1:1\n  servers: [127.0.0.1:11211:1]\n",
	} {
		s, err := loadPool(t, text, "")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		got := fmt.Sprintf("%v %v %v %v %v %v", s.Bind, s.Port, s.Placement, s.Hashing, s.ShardTimeout, s.Shards)
		if want := "[127.0.0.1] 22121 ketama {fnv1a_64 {} } 400ms [cache1=127.0.0.1:7001 cache2=127.0.0.1:7002 cache3=127.0.0.1:7003,weight=2]"; got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestFlagsOverrideATwemproxyPool(t *testing.T) {
	s, err := loadPool(t, examplePool(t)+"  redis_auth: 0123\n  redis_db: 20\n", ":sessions", "--port", "7", "--shard-timeout", "3s", "--default-db", "20")
	if err != nil || s.Port != 7 || s.ShardTimeout != 3*time.Second || s.ShardPassword != "0123" || s.DefaultDB != 20 || s.Databases != 21 {
		t.Fatalf("got %+v, %v", s, err)
	}
}

func TestServersWithoutNamesGetThoseThatTwemproxyHashes(t *testing.T) {
	s, err := loadPool(t, "p:\n  listen: /run/p.sock 0660\n  redis: true\n  servers:\n  - a:11211:1\n  - b:6379:1\n  - ::1:6379:1\n  - /run/r.sock:1\n", "")
	if err != nil {
		t.Fatal(err)
	}
	got, want := fmt.Sprint(s.Shards), "[a=a:11211 b:6379=b:6379 ::1:6379=[::1]:6379 /run/r.sock:=/run/r.sock]"
	if got != want || s.UnixSocket != "/run/p.sock" || s.UnixSocketPerm != 0o660 || s.Port != 0 {
		t.Fatalf("got %s, and port %d with socket %s (%o)", got, s.Port, s.UnixSocket, s.UnixSocketPerm)
	}
}

func TestAPoolThatEjectsHostsLoadsWithOneWarning(t *testing.T) {
	s, err := loadPool(t, strings.Replace(examplePool(t), "hosts: false", "hosts: true", 1), "")
	if err != nil {
		t.Fatal(err)
	}
	if doubts := s.Doubts(); len(doubts) != 1 || !strings.Contains(doubts[0], "keys are never rehashed") {
		t.Errorf("got %q", doubts)
	}
}

func TestWhatCannotBeReproducedIsRefusedByName(t *testing.T) {
	plain := examplePool(t)
	for _, c := range []struct{ old, edited, want string }{
		{"ketama", "random", "pools.yml:7: distribution: `random` cannot be reproduced"},
		{"hosts: false", "hosts: maybe", "pools.yml:10: auto_eject_hosts: \"maybe\" is neither"},
		{"redis: true", "redis: false", "memcached"},
		{"fnv1a_64", "murmer", "did you mean murmur?"},
		{"hash_tag", "hashtag", `pools.yml:8: unknown twemproxy key "hashtag"; did you mean hash_tag?`},
		{`"{}"`, "{}", "in quotes"},
		{`"{}"`, `"{{}"`, "two ASCII characters"},
		{"  redis: true", "  redis: true\n  hash: md5", "hash is given twice"},
		{"7001:1", "7001", "pools.yml:12: servers"},
		{"timeout: 400", "redis_db: 5\n  redis_auth: x", "pools.yml:9: redis_db: twemproxy 0.5 stays in database 0"},
		{"7001:1", "7001:0", "weight"},
		{"cache2", "cache1", "two shards are named cache1"},
		{"cache2", "cach\xe9", "not UTF-8"},
		{"listen: ", "listen:\u00a0", "line 4 has a no-break space"},
		{"sessions:", "```yaml\nsessions:", "line 3 is a Markdown fence"},
		{"  redis:", "\tredis:", "line 5 is indented with a tab"},
		{"sessions:", strings.Replace(plain, "sessions:", "other:", 1) + "sessions:", "has the pools other, sessions"},
	} {
		if _, err := loadPool(t, strings.Replace(plain, c.old, c.edited, 1), ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q: got %v, want %q", c.edited, err, c.want)
		}
	}
}

func TestAdoptionSettingsThatContradictEachOtherAreRefused(t *testing.T) {
	for _, flags := range [][]string{
		{"--placement-hash", "md5"}, {"--placement-tag", "$$", "--placement", "jedis"}, {"--jedis-labels", "name", "--placement", "ketama"},
		{"--default-db", "16"}, {"--pin", "a b", "--cluster", "h:1"}, {"--etcd", "h:1", "--cluster", "h:1"},
	} {
		if _, err := FromArgs(Proxy, flags...); err == nil || !strings.Contains(err.Error(), "`"+flags[0][2:]) {
			t.Errorf("%v: got %v", flags, err)
		}
	}
}
