package fleet

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"warmfront/internal/command/slot"
	"warmfront/internal/test/testkit"
)

func TestATopologyOfVersion1OpensAndItsMoveFinishes(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		for _, store := range []string{"file", "etcd"} {
			for _, stage := range []string{"rest", "preparing", "moving"} {
				t.Run(store+" "+stage, func(t *testing.T) {
					t.Parallel()
					openVersion1(t, start, store, stage, "")
				})
			}
		}
		for _, rules := range []string{"-rename", "-@admin", "resetkeys ~key:*"} {
			t.Run(rules, func(t *testing.T) {
				t.Parallel()
				openVersion1(t, start, "file", "moving", rules)
			})
		}
	})
}

// openVersion1 starts from a fleet as it was left at rest or in a move, in which the upper
// half of the slots goes from a to b.
func openVersion1(t *testing.T, start server, store, stage, rules string) {
	const keys = 200
	nodes := []*testkit.Process{start(t), start(t)}
	a, b := testkit.Dial(t, nodes[0].Addr()), testkit.Dial(t, nodes[1].Addr())
	for i := range keys {
		set := fmt.Sprintf("SET key:%d %[1]d", i)
		upper := slot.Of(fmt.Append(nil, "key:", i)) >= slot.Count/2
		arrived := upper && (stage == "rest" || stage == "moving" && i%2 == 0)
		if arrived {
			b.Expect(set, "OK")
		}
		if !arrived || stage == "moving" && i%10 == 0 { // a mover that died has left both
			a.Expect(set, "OK")
		}
	}
	sample := "testdata/version1-moving.json"
	if stage == "rest" {
		sample = "testdata/version1-rest.json"
	}
	text := strings.NewReplacer("10.0.0.1:6379", nodes[0].Addr(), "10.0.0.2:6379", nodes[1].Addr(), `"moving"`, `"`+stage+`"`).Replace(testkit.ReadFile(t, sample))
	var flags []string
	if store == "file" {
		flags = []string{"--dir", filepath.Dir(testkit.WriteFile(t, "topology.json", text))}
	} else {
		flags = []string{"--etcd", startEtcd(t).Addr()}
		client, err := clientv3.New(clientv3.Config{Endpoints: flags[1:]})
		if err != nil {
			t.Fatal(err)
		}
		defer client.Close() //nolint:errcheck // nothing is pending
		if _, err := client.Put(t.Context(), "/warmfront/topology", strings.Replace(text, `"epoch"`, `"id": "Q7V2LKD4M5XA", "epoch"`, 1)); err != nil {
			t.Fatal(err)
		}
	}
	for _, node := range []*testkit.Client{a, b} {
		node.Expect("ACL SETUSER proxy on >secret ~* &* +@all "+rules, "OK")
	}
	proxy := startProxy(t, append(flags, "--shard-user", "proxy", "--shard-password", "secret")...)
	for range 2 {
		front := manage(t, proxy.Addr())
		expectFilled(t, front.Client, keys)
		front.settle()
		expectCLI(t, proxy.Addr(), 0, "finds all 200 keys", "verify")
		proxy.Stop()
		proxy.Restart()
	}
}

func TestNothingIsChangedWhileAProxyOfTheFirstReleaseIsRegistered(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t).Addr()
	a := manage(t, startProxy(t, "--etcd", etcd, "--shard", describe("a", storageNode(t))).Addr())
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{etcd}})
	if err == nil {
		defer client.Close() //nolint:errcheck // nothing is pending
		_, err = client.Put(t.Context(), "/warmfront/proxies/EARLIERPROXY", "1")
	}
	if err != nil {
		t.Fatal(err)
	}
	a.awaitProxies(2)
	a.refuse("upgrade them first", "add", describe("b", storageNode(t)))
}
