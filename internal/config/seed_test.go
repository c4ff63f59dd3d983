package config

import (
	"strings"
	"testing"
)

func TestASeedIsRefusedWhereItWouldMisplaceKeys(t *testing.T) {
	for _, c := range []struct {
		flags []string
		want  string
	}{
		{[]string{"--pin", "rq: c"}, `no shard named "c"`},
		{[]string{"--pin-db", "3 c"}, `no shard named "c"`},
		{[]string{"--pin", "rq: a", "--pin", "rq: b"}, "both a and b"},
		{[]string{"--pin-db", "3 a", "--pin-db", "3 b"}, "both a and b"},
		{[]string{"--shard", "c=h:3,h:1"}, "same server"},
		{[]string{"--shard", "c=h:1", "--misplaced-keys", "ignore"}, ""},
		{[]string{"--pin", "rq: a", "--pin", "rq: a", "--pin", "rq:* b"}, ""},
	} {
		s, err := FromArgs(Proxy, append([]string{"--shard", "a=h:1", "--shard", "b=h:2"}, c.flags...)...)
		if err != nil {
			t.Fatal(err)
		}
		if err := s.CheckSeed(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.flags, err, c.want)
		}
	}
}

func TestAPrefixThatLooksLikeAPatternIsDoubted(t *testing.T) {
	for prefix, want := range map[string]string{"rq:*": `"rq:",`, "*": `"",`, "u?:": `"u",`, "v[12]:*": `"v",`, "^job:": `"job:",`, "rq:": "", "a[": "", "{x}": ""} {
		if got := DoubtPrefix("pin", prefix); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", prefix, got, want)
		}
	}
}
