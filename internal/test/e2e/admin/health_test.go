package admin

import (
	"net"
	"strings"
	"syscall"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestProxyIsReadyWhileAnyShardLives(t *testing.T) {
	t.Parallel()
	first, second := testkit.StartWarmfront(t, "storage"), testkit.StartWarmfront(t, "storage")
	web := startProxy(t, []string{first.Addr(), second.Addr()}).web
	awaitSample(t, web, `warmfront_proxy_shard_up{shard="s0"}`, 1)
	awaitSample(t, web, `warmfront_proxy_shard_up{shard="s1"}`, 1)

	first.Kill()
	awaitSample(t, web, `warmfront_proxy_shard_up{shard="s0"}`, 0)
	awaitReadiness(t, web, "ready")
	second.Kill()
	awaitReadiness(t, web, "not ready: no shard answers")
	if got := fetch(web, "/healthz"); got != "ok\n" {
		t.Errorf("/healthz: %q", got)
	}
	first.Restart()
	awaitReadiness(t, web, "ready")
}

func TestDrainingProxyIsNotReady(t *testing.T) {
	t.Parallel()
	shard, web := testkit.StartWarmfront(t, "storage"), testkit.Addr(t)
	proxy := testkit.StartWarmfront(t, "proxy", "--shard", "a="+shard.Addr(), "--http", web, "--shard-timeout", "60s", "--shutdown-timeout", "60")
	awaitReadiness(t, web, "ready")
	direct, client := testkit.Dial(t, shard.Addr()), testkit.Dial(t, proxy.Addr())
	direct.Expect("CLIENT PAUSE 60000 WRITE", "OK")
	client.Send("SET", "k", "v")
	testkit.Eventually(t, "the write to reach the shard", func() bool { return direct.Info("clients", "blocked_clients") == "1" })

	proxy.Signal(syscall.SIGTERM)
	awaitReadiness(t, web, "not ready: shutting down")
	direct.Expect("CLIENT UNPAUSE", "OK")
	client.ExpectNext("OK")
	if code := proxy.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestNodeThatCannotServeIsNotReady(t *testing.T) {
	t.Parallel()
	node := startNode(t, "--replica-serve-stale-data", "no", "--busy-reply-threshold", "10")
	c := testkit.Dial(t, node.addr)
	awaitReadiness(t, node.web, "ready")

	host, port, _ := net.SplitHostPort(testkit.Addr(t)) // reserved, and nothing listens
	c.Expect("REPLICAOF "+host+" "+port, "OK")
	awaitReadiness(t, node.web, "not ready: cut off from its primary")
	awaitSample(t, node.web, "warmfront_storage_replication_link_up", 0)
	c.Expect("REPLICAOF NO ONE", "OK")

	testkit.Dial(t, node.addr).Send("EVAL", "while true do end", "0")
	awaitReadiness(t, node.web, "not ready: busy with a script")
	awaitSample(t, node.web, "warmfront_storage_ready", 0)
	c.Expect("SCRIPT KILL", "OK")
	awaitReadiness(t, node.web, "ready")
}

func TestUnusableHTTPAddressStopsTheStart(t *testing.T) {
	t.Parallel()
	taken := startNode(t).web
	for address, want := range map[string]string{taken: "cannot listen on " + taken, "192.0.2.1:8379": "needs http-password"} {
		for _, mode := range []string{"storage", "up"} {
			_, port, _ := net.SplitHostPort(testkit.Addr(t))
			p := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: []string{mode, "--port", port, "--http", address}})
			if code := p.Wait(); code == 0 || !strings.Contains(p.Log(), want) || strings.Count(p.Log(), "\n") != 1 {
				t.Errorf("%s --http %s: exit code %d, output %q", mode, address, code, p.Log())
			}
		}
	}
}
