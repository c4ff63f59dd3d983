package config

import (
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	sources, err := ParseArgs([]string{
		"--port", "3", testkit.WriteFile(t, "a.conf", "port 1\ntimeout 1\nmaxclients 1\nsave 1 1\nuser a off"),
		"--save", "3 3", "--save=4 4", "--user", "b on", "--requirepass", "two words", "--list-max-ziplist-size", "-3",
	})
	if err != nil {
		t.Fatal(err)
	}
	sources.Env = []string{"WARMFRONT_PORT=2", "WARMFRONT_TIMEOUT=2", "WARMFRONT_SAVE=2 2", "WARMFRONT_LUA_TIME_LIMIT=2", "PORT=9"}
	s := mustLoad(t, Storage, sources)
	for name, want := range map[string]string{
		"port": "3", "timeout": "2", "maxclients": "1", "save": "3 3 4 4", "user": "a off b on",
		"requirepass": "two words", "busy-reply-threshold": "2", "list-max-listpack-size": "-3",
	} {
		expectValue(t, s, name, want)
	}
	if !s.Given("maxclients") || s.Given("bind") {
		t.Error("Given does not follow the sources")
	}
}

func TestTheWordsOfAFlagNeedNoQuotes(t *testing.T) {
	s, err := FromArgs(Storage, "--replicaof", "::1", "7001", "--bind", "127.0.0.1", "-::1", "--rename-command", "keys", "",
		"--save", "60", "1", testkit.WriteFile(t, "settings", "timeout 4"))
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"replicaof": "::1 7001", "bind": "127.0.0.1 -::1", "rename-command": `keys ""`, "save": "60 1", "timeout": "4",
	} {
		expectValue(t, s, name, want)
	}
}

func TestOtherVariablesAreNotSettings(t *testing.T) {
	s := mustLoad(t, Proxy, Sources{Env: []string{
		"WARMFRONT_TEST_SEED=1", "WARMFRONT_AUTH=x", "WARMFRONT_PORT=tcp://10.0.0.1:6379", "WARMFRONT_SERVICE_HOST=10.0.0.1",
		"WARMFRONT_PORT_6379_TCP_PORT=6379", "WARMFRONT_IMAGE_TAG=7",
	}})
	if s.Port != 6379 || !slices.Equal(s.Notes().UnknownEnv, []string{"WARMFRONT_IMAGE_TAG"}) {
		t.Errorf("port %d, notes %v", s.Port, s.Notes())
	}
	_, err := Load(Proxy, Sources{Env: []string{"WARMFRONT_REQUIRE_PASS=x"}})
	expectError(t, err, "WARMFRONT_REQUIRE_PASS: unknown directive \"require-pass\"; did you mean requirepass?")
	_, err = Load(Proxy, Sources{Env: []string{"WARMFRONT_ETCD=tcp://10.0.0.1:2379"}})
	expectError(t, err, "WARMFRONT_ETCD: etcd:")
}

func TestBadCommandLinesSayWhatToChange(t *testing.T) {
	for want, args := range map[string][]string{
		"did you mean --hot-memory?":         {"--hot-memry", "1mb"},
		"it applies to storage, up, not to":  {"--appendonly", "yes"},
		"--dir needs a value":                {"--dir", "--port", "1"},
		"goes in quotes":                     {"a.conf", "b.conf"},
		"such as 250ms":                      {"--hot-max-stale", "250"},
		"two shards are named a":             {"--shard", "a=h:1", "--shard", "a=h:2"},
		`"h:1" is not NAME=PRIMARY`:          {"--shard", "h:1"},
		"an IPv6 host goes in brackets":      {"--shard", "a=::1:7000"},
		"weight: argument must be between":   {"--shard", "a=h:1,weight=0"},
		"expected PREFIX SHARD":              {"--pin", "jobs:"},
		"never, always, strict":              {"--hot-rule", "a sometimes"},
		"names no database":                  {"--pin-db", "16 a"},
		"`cluster` supplies the shards":      {"--cluster", "h:1", "--shard", "a=h:1"},
		"missing.conf: no such file":         {"missing.conf"},
		"flag needs an argument: --hot-rule": {"--hot-rule"},
	} {
		_, err := FromArgs(Proxy, args...)
		expectError(t, err, want)
	}
}

func TestPortZeroIsAFreePortUnlessAnotherListenerIsSet(t *testing.T) {
	for _, c := range []struct {
		args    []string
		enabled bool
	}{
		{[]string{"--port", "0"}, true},
		{[]string{"--port", "0", "--tls-port", "auto"}, false},
		{[]string{"--port", "0", "--unixsocket", "s"}, false},
		{[]string{"--port", "auto", "--unixsocket", "s"}, true},
	} {
		s, err := FromArgs(Storage, c.args...)
		if err != nil {
			t.Fatal(err)
		}
		if port, enabled := s.PlainPort(); port != 0 || enabled != c.enabled {
			t.Errorf("%q: port %d, enabled %v", c.args, port, enabled)
		}
	}
}

func TestAShardLineGivesPrimaryReplicasAndWeight(t *testing.T) {
	const text = "eu=[::1]:7000,db:7001,/run/r.sock,weight=3"
	shard, err := ParseShard(text)
	if err != nil || shard.Primary != "[::1]:7000" || !slices.Equal(shard.Replicas, []string{"db:7001", "/run/r.sock"}) ||
		shard.Weight != 3 || shard.String() != text {
		t.Errorf("got %#v, %v", shard, err)
	}
}

func TestShardsOfUpTakeItsDataSettingsButNotItsListeners(t *testing.T) {
	up, err := FromArgs(Up, "--maxmemory", "1mb", "--databases", "4", "--bind", "*", "--requirepass", "front", "--shard-password", "back")
	if err != nil {
		t.Fatal(err)
	}
	shard := up.ForShard("d")
	for name, want := range map[string]string{
		"maxmemory": "1048576", "databases": "4", "appendonly": "yes", "bind": "127.0.0.1", "port": "auto", "http": "off",
		"requirepass": "back", "dir": "d",
	} {
		expectValue(t, shard, name, want)
	}
}

func TestEveryDirectiveHasOneNameAndReadsItsOwnValue(t *testing.T) {
	names := foreignNames()
	for _, d := range Default(Up).table().list {
		names = append(names, d.names()...)
		before := d.text()
		if err := d.setLines(d.lines()); err != nil || d.setText(before) != nil || d.text() != before {
			t.Errorf("%s does not read back %q", d.name, before)
		}
	}
	slices.Sort(names)
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			t.Errorf("%s is declared twice", names[i])
		}
	}
}
