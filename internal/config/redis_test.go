package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestEveryDirectiveOfRedisIsKnownAndKeepsItsDefault(t *testing.T) {
	for _, release := range []testkit.Stock{testkit.Redis62, testkit.Redis70, testkit.Redis8, testkit.Valkey9} {
		t.Run(string(release), func(t *testing.T) {
			// The test sets these, or Warmfront's default differs on purpose.
			differ := []string{"port", "bind", "dir", "save", "maxmemory-clients", "enable-debug-command", "repl-diskless-sync-delay"}
			if release == testkit.Valkey9 {
				differ = append(differ, "repl-backlog-size", "log-format")
			}
			ours := Default(Storage).table()
			for pair := range slices.Chunk(testkit.Dial(t, release.Start(t).Addr()).Value("CONFIG", "GET", "*").Elems, 2) {
				name, theirs := string(pair[0].Str), string(pair[1].Str)
				switch d, known := ours.find(name); {
				case !known && (!isForeign(name) || checkForeign(name, []string{theirs}) != nil):
					t.Errorf("%s %q would stop the start", name, theirs)
				case !known:
				case d.text() != theirs && !slices.Contains(differ, name) && release != testkit.Redis62:
					t.Errorf("%s is %q, but %q there", name, d.text(), theirs)
				case d.setText(theirs) != nil:
					t.Errorf("%s %q is refused", name, theirs)
				}
			}
		})
	}
}

func TestTheStockFilesOfRedis8AndValkey9Load(t *testing.T) {
	for release, product := range map[testkit.Stock]string{testkit.Redis8: "redis", testkit.Valkey9: "valkey"} {
		path := filepath.Join(filepath.Dir(release.Program(t, "server")), product+".conf")
		if _, err := os.Stat(path); err != nil {
			testkit.Unavailable(t, path+", which .ci/servers unpacks, is missing")
		}
		for _, mode := range []Mode{Storage, Proxy, Up} {
			if s := mustLoad(t, mode, Sources{File: path}); s.Dir != "/var/lib/"+product {
				t.Errorf("%s gives dir %s", path, s.Dir)
			}
		}
	}
}

func TestValkeysNamesSetTheSameThings(t *testing.T) {
	s := mustLoad(t, Storage, Sources{File: testkit.WriteFile(t, "valkey.conf",
		"primaryuser u\nprimaryauth p\ncommandlog-execution-slower-than 5\ncommandlog-slow-execution-max-len 6\nlog-format logfmt\n")})
	for name, want := range map[string]string{
		"masteruser": "u", "masterauth": "p", "slowlog-log-slower-than": "5", "slowlog-max-len": "6", "log-format": "text",
	} {
		expectValue(t, s, name, want)
	}
	if !IsSecret("primaryauth") {
		t.Error("primaryauth would be shown")
	}
	for _, line := range []string{"import-mode yes", "tls-auth-clients-user CN", "rdma-port 6379"} {
		_, err := Load(Storage, Sources{File: testkit.WriteFile(t, "valkey.conf", line)})
		expectError(t, err, "not supported")
	}
}

func TestAShareOfMaxmemoryFollowsIt(t *testing.T) {
	store := NewStore(mustLoad(t, Storage, Sources{File: testkit.WriteFile(t, "a.conf", "maxmemory-clients 5%")}))
	for maxMemory, want := range map[string]int64{"0": 0, "1000": 128 * kib, "2g": 100e6} {
		if err := store.Set(Pair{"maxmemory", maxMemory}); err != nil {
			t.Fatal(err)
		}
		if s := store.Current(); s.BufferLimit() != want || (len(s.Doubts()) > 0) != (want == 0) {
			t.Errorf("5%% of %s is %d, with doubts %q", maxMemory, s.BufferLimit(), s.Doubts())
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
		"maxmemory-clients":          {"5%", "100%", "101%", "0%", "-1%", "1.5%", "%", "1gb", "x"},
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
