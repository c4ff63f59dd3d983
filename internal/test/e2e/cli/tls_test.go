package cli

import (
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// tlsFlags makes a server listen for TLS on a port of its own, beside its plain one.
func tlsFlags(t *testing.T, authority *testkit.Authority) (flags []string, port int) {
	port = testkit.Port(t)
	return append(authority.Flags(), "--tls-port", strconv.Itoa(port)), port
}

func TestRedisCLIReachesTLSShardsThroughATLSProxy(t *testing.T) {
	t.Parallel()
	cli := testkit.Require(t, "redis-cli")
	ours, theirs := testkit.NewAuthority(t), testkit.NewAuthority(t)
	storageFlags, storagePort := tlsFlags(t, ours)
	redisFlags, redisPort := tlsFlags(t, ours)
	testkit.StartWarmfront(t, "storage", storageFlags...)
	testkit.StartRedis(t, redisFlags...)
	fleet := []string{"--shard-tls", "yes", "--shard", "a=" + testkit.Loopback(storagePort), "--shard", "b=" + testkit.Loopback(redisPort)}
	proxyFlags, proxyPort := tlsFlags(t, ours)
	proxy := testkit.StartWarmfront(t, "proxy", append(proxyFlags, fleet...)...)

	ask := func(trusted, signer *testkit.Authority, request string) string {
		cert, key := signer.Issue()
		args := []string{"-h", "127.0.0.1", "-p", strconv.Itoa(proxyPort), "--tls", "--cacert", trusted.File, "--cert", cert, "--key", key}
		output, _ := exec.CommandContext(t.Context(), cli, append(args, strings.Fields(request)...)...).CombinedOutput()
		return strings.Join(strings.Fields(string(output)), " ")
	}
	if got := ask(ours, ours, "MSET a 1 b 2 c 3 d 4 e 5 f 6 g 7 h 8"); got != "OK" {
		t.Fatalf("MSET gives %q", got)
	}
	readUntilLocal(t, testkit.Dial(t, proxy.Addr()), "a")
	if got := ask(ours, ours, "MGET a b c d e f g h"); got != "1 2 3 4 5 6 7 8" {
		t.Errorf("MGET gives %q", got)
	}
	if ask(theirs, ours, "PING") == "PONG" || ask(ours, theirs, "PING") == "PONG" {
		t.Error("the wrong authority is accepted between client and proxy")
	}

	distrusting := append(ours.Flags(), "--tls-ca-cert-file", theirs.File)
	distrusted := append(theirs.Flags(), "--tls-ca-cert-file", ours.File)
	for _, flags := range [][]string{distrusting, distrusted} {
		stranger := testkit.StartWarmfront(t, "proxy", append(flags, fleet...)...)
		testkit.Dial(t, stranger.Addr()).Expect("GET a", "-...")
	}
}
