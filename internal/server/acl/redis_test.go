package acl

import (
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

var ruleSets = []string{
	"",
	"+@all ~* &*",
	"+@all ~a* &news.*",
	"+@all %R~a* %W~b*",
	"+@all %R~* %W~a &a",
	"+@all %R~a %W~a %RW~b",
	"+@all %R~a* %W~*",
	"+@read -get ~[ab] ~c?",
	"+@all -@dangerous +info allkeys allchannels",
	"-@all +@write -@slow ~*",
	"+@string +@hash -hget +@pubsub ~a ~b &a &b",
	"+config|get +client -client|kill +select|1 +object ~a",
	"+select|1 -select +@connection -@fast",
	"+select|1 -@connection",
	"+get ~a (+set ~b) (+@pubsub &b) (+mget +sort %R~*)",
	"(+mset ~a) (+mset ~b) (+copy %R~a %W~b)",
	"+@all ~a (+get ~*) clearselectors",
	"+@all allkeys allchannels resetkeys resetchannels ~b",
	"allcommands ~* reset +ping",
	"+@scripting +@sortedset +@stream +@geo +@list +@bitmap +@hyperloglog +@set +@keyspace %R~a %RW~b",
}

var requests = []string{
	"GET a", "GET b", "GET ab", "GET cc", "SET a 1", "SET b 1", "SET b 1 GET", "SET a 1 GET", "GETDEL a", "APPEND b x", "INCR b",
	"STRLEN b", "TYPE c", "EXISTS a b c", "DEL b", "MGET a b", "MSET a 1 b 2", "MSET b a", "RENAME a b", "COPY a b", "COPY b a",
	"EXPIRE b 1", "TTL b", "DUMP b", "RESTORE b 0 x", "OBJECT ENCODING b", "MEMORY USAGE c", "HGET a f", "HSET b f v", "LPUSH b x",
	"LPOP b", "LMOVE a b LEFT LEFT", "BLPOP a b 0", "LMPOP 2 a b LEFT", "SINTERSTORE b a c", "SINTERCARD 2 a b", "SMOVE a b m",
	"ZUNIONSTORE b 2 a ab", "ZINTER 2 a b", "ZRANGESTORE b a 0 1", "BITOP AND b a", "BITFIELD a GET u8 0", "BITFIELD a SET u8 0 1",
	"PFCOUNT a", "PFMERGE b a", "XADD b * f v", "XREAD STREAMS a b 0 0", "XREADGROUP GROUP g c STREAMS a >", "XGROUP CREATE b g 0",
	"GEORADIUS a 0 0 1 km STORE b", "GEOSEARCHSTORE b a FROMMEMBER m BYRADIUS 1 km", "SORT a", "SORT a BY nosort STORE b",
	"EVAL x 1 a", "EVAL x 0 c", "EVAL_RO x 1 a", "FCALL f 2 a b", "WATCH c", "MIGRATE h 1 a 0 1", "LCS a b",
	"PUBLISH a m", "PUBLISH news.eu m", "SPUBLISH b m", "SUBSCRIBE a b", "SSUBSCRIBE a", "PSUBSCRIBE news.*", "PSUBSCRIBE news.e*",
	"UNSUBSCRIBE z", "PUBSUB NUMSUB z", "PING", "AUTH x", "HELLO", "QUIT", "RESET", "SELECT 0", "SELECT 1", "INFO", "KEYS *", "SCAN 0",
	"FLUSHALL", "CONFIG GET x", "CONFIG SET x y", "CLIENT KILL x", "CLIENT ID", "COMMAND", "COMMAND COUNT", "ACL WHOAMI", "MULTI",
}

func decide(user *User, request string) string {
	var args [][]byte
	for word := range strings.FieldsSeq(request) {
		args = append(args, []byte(word))
	}
	if denial := user.Check(command.Lookup(args), args); denial != nil {
		return denial.DryRunReply()
	}
	return "OK"
}

// askRedis runs an ACL subcommand on the user named u.
func askRedis(redis *testkit.Client, subcommand string, words ...string) resp.Value {
	return redis.Value(append([]string{"ACL", subcommand, "u"}, words...)...)
}

func TestDecisionsAreRedisOwn(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	registry := newRegistry(t)
	for _, rules := range ruleSets {
		words := strings.Fields("reset " + rules)
		setUser(t, registry, "u", words...)
		user := registry.User("u")
		// Our description of the user must mean the same to both servers.
		described := append([]string{"reset"}, user.Permissions()...)
		setUser(t, registry, "twin", described...)
		for _, given := range [][]string{words, described} {
			if reply := askRedis(redis, "SETUSER", given...); string(reply.Str) != "OK" {
				t.Fatalf("Redis refuses %q: %s", given, reply.Str)
			}
			for _, request := range requests {
				want := string(askRedis(redis, "DRYRUN", strings.Fields(request)...).Str)
				if got, twin := decide(user, request), decide(registry.User("twin"), request); got != want || twin != want {
					t.Errorf("%q: %s gives %q (%q as described), want %q", given, request, got, twin, want)
				}
			}
		}
	}
}

func TestBadRulesGetRedisErrors(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	registry := newRegistry(t)
	for _, words := range [][]string{
		{"foo"}, {"+foo"}, {"+@foo"}, {"+"}, {"allkeys", "~a"}, {"allchannels", "&a"}, {"<x"}, {"#abc"}, {"!" + hashPassword("x")},
		{"#" + strings.ToUpper(hashPassword("x"))}, {"+config|foo"}, {"+config|get|x"}, {"-select|0"}, {"+select|"}, {"+foo|x"},
		{"(+get"}, {"("}, {"(on)"}, {"(+foo", "~b)"}, {"%X~a"}, {"%~a"}, {"~a b"}, {"&a b"},
	} {
		want := string(askRedis(redis, "SETUSER", words...).Str)
		if err := registry.SetUser("u", words...); err == nil || "ERR "+err.Error() != want {
			t.Errorf("%q gives %v, want %s", words, err, want)
		}
	}
	if registry.User("u") != nil {
		t.Error("a failed SETUSER made the user")
	}
}

func TestUsersAreDescribedAsRedisDescribesThem(t *testing.T) {
	redis := testkit.Dial3(t, testkit.StartRedis(t).Addr())
	registry := newRegistry(t)
	for _, rules := range []string{"", "on >a >b <a ~a* %R~r %W~w &c +get (~x +set)", "nopass allkeys allchannels allcommands -keys", "reset"} {
		askRedis(redis, "SETUSER", strings.Fields(rules)...)
		setUser(t, registry, "u", strings.Fields(rules)...)
		w := resp.Writer{RESP3: true}
		registry.Describe(registry.User("u"), &w)
		if got, want := testkit.RenderFrame(w.Buf), testkit.Render(askRedis(redis, "GETUSER")); got != want {
			t.Errorf("GETUSER after %q:\n got %s\nwant %s", rules, got, want)
		}
		if got, want := registry.User("u").String(), string(redis.Value("ACL", "LIST").Elems[1].Str); got != want {
			t.Errorf("LIST after %q:\n got %s\nwant %s", rules, got, want)
		}
	}
}
