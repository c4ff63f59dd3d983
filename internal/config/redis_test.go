package config

import (
	"os"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestEveryDirectiveOfRedisIsKnownAndKeepsItsDefault(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	// The test sets these, or Warmfront's default differs on purpose.
	differ := []string{"port", "bind", "dir", "save", "maxmemory-clients", "enable-debug-command", "repl-diskless-sync-delay"}
	ours := Default(Storage).table()
	for pair := range slices.Chunk(redis.Value("CONFIG", "GET", "*").Elems, 2) {
		name, theirs := string(pair[0].Str), string(pair[1].Str)
		d, known := ours.find(name)
		switch {
		case !known && (!isForeign(name) || checkForeign(name, []string{theirs}) != nil):
			t.Errorf("%s %q would stop the start", name, theirs)
		case known && d.text() != theirs && !slices.Contains(differ, name):
			t.Errorf("%s is %q, but %q in Redis", name, d.text(), theirs)
		}
	}
}

func TestSetAndGetAgreeWithRedis(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	store := NewStore(Default(Storage))
	numbers := []string{"7", "0", "-1", "-2", "x", "1kb", "3M", "1.5", " 1", "+1", "2147483648"}
	for name, values := range map[string][]string{
		"maxmemory": numbers, "timeout": numbers, "slowlog-log-slower-than": numbers, "slowlog-max-len": numbers,
		"hash-max-ziplist-value": numbers, "list-max-listpack-size": numbers, "lua-time-limit": numbers,
		"proto-max-bulk-len": numbers, "replica-priority": numbers, "lfu-decay-time": numbers,
		"maxmemory-policy":           {"ALLKEYS-LFU", "lru"},
		"appendfsync":                {"always", "never"},
		"rdbcompression":             {"NO", "true"},
		"save":                       {"1 2 3 4", "", "1", "0 1", "a b"},
		"notify-keyspace-events":     {"KEA", "Ex", "nKg", "AKEm", "g$lshzxetdK", "q", "KqE", ""},
		"client-output-buffer-limit": {"replica 1mb 1k 5", "master 1 1 1", "normal 1", "normal a 1 1"},
		"databases":                  {"4"},
		"dbfilename":                 {"x.rdb"},
		"no-such-thing":              {"1"},
	} {
		for _, value := range values {
			got := "OK"
			if err := store.Set(Pair{name, value}); err != nil {
				got = "ERR " + err.Error()
			}
			if want := string(redis.Value("CONFIG", "SET", name, value).Str); got != want {
				t.Errorf("SET %s %q gives %q, want %q", name, value, got, want)
			} else if got == "OK" {
				expectValue(t, store.Current(), name, string(redis.Value("CONFIG", "GET", name).Elems[1].Str))
			}
		}
	}
}

func TestDebiansFileLoads(t *testing.T) {
	const path = "/etc/redis/redis.conf"
	if _, err := os.ReadFile(path); os.IsPermission(err) {
		t.Skip("only the redis user and root may read " + path)
	} else if err != nil {
		testkit.Unavailable(t, "Debian's redis-server package is not installed")
	}
	s := mustLoad(t, Storage, Sources{File: path})
	if s.Dir != "/var/lib/redis" || !strings.Contains(strings.Join(s.Notes().Ignored, " "), "daemonize") {
		t.Errorf("dir is %s, and %v are ignored", s.Dir, s.Notes().Ignored)
	}
}
