package config

import (
	"strings"
	"testing"
)

func TestANodeGetsTheMostSpecificLogin(t *testing.T) {
	s, err := FromArgs(Proxy, "--shard-user", "all", "--shard-password", "p", "--shard-password-for", "a old", "--shard-password-for", `a "two words"`,
		"--shard-password-for", "h:2 node", "--shard-user-for", `open ""`, "--shard-password-for", `open ""`)
	if err != nil {
		t.Fatal(err)
	}
	for place, want := range map[[2]string]string{
		{"a", "h:1"}: "AUTH,all,two words", {"a", "h:2"}: "AUTH,all,node", {"", "h:2"}: "AUTH,all,node", {"b", "h:3"}: "AUTH,all,p", {"open", "h:4"}: "",
	} {
		if got := strings.Join(s.ShardLogin(place[0], place[1]).Auth(), ","); got != want {
			t.Errorf("%v gets %q, want %q", place, got, want)
		}
	}
}

func TestAMisplacedPasswordStaysOutOfTheError(t *testing.T) {
	for _, flags := range [][]string{
		{"--shard-password-for", "a=hunter2"}, {"--shard-password-for", "a=hunter2 b=hunter2"}, {"--shard-password-for", `a "hunter2`},
		{"--etcd", "https://u:hunter2@h:2379"}, {"--shard", "a=:hunter2@h:6379"}, {"--sentinel", "hunter2@h:1"}, {"--etcd-password", "hunter2"},
	} {
		if _, err := FromArgs(Proxy, flags...); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", flags, err)
		}
	}
}
