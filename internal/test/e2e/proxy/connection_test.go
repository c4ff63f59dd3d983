package proxy

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/scenario"
	"warmfront/internal/test/testkit/stack"
)

func TestTheConnectionScenariosOfOneServerHold(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		// Tracking and transactions differ as docs/proxy.md says, and have their own tests here.
		for _, name := range []string{"blocking", "clients", "connection", "introspection", "pubsub"} {
			path := filepath.Join(testkit.ModuleRoot(t), "internal", "server", "session", "testdata", name+".txt")
			scenario.PlayFilesThrough(t, path, func(t *testing.T) (string, string) {
				shards := kind.Shards(t, 1)
				return stack.Proxy(t, shards), shards[0]
			})
		}
	})
}

// With one loop, every client uses the same links, shared or borrowed.
func TestConnectionStateNeverLeaksBetweenClients(t *testing.T) {
	play(t, `
		x3> SELECT 2 => OK
		x3> CLIENT SETNAME first => OK
		x3> HSET a:h f two => 1
		y> HSET a:h f zero => 1
		x3> HGETALL a:h => {"f": "two"}
		y> HGETALL a:h => ["f" "zero"]
		y> CLIENT GETNAME => nil

		# A transaction changes a shared link's state only within itself.
		z> MULTI => OK
		z> SELECT 2 => QUEUED
		z> HELLO 3 => QUEUED
		z> HGETALL a:h => QUEUED
		z> EXEC => [OK {...} {"f": "two"}]
		y> HGETALL a:h => ["f" "zero"]
		z> HGETALL a:h => {"f": "two"}
		z> RESET => RESET
		z> HGETALL a:h => ["f" "zero"]

		# A script's SELECT ends with it.
		z> EVAL "redis.call('select', 2) return redis.call('hget', KEYS[1], 'f')" 1 a:h => "two"
		y> HGET a:h f => "zero"

		z> SCRIPT DEBUG YES => -ERR SCRIPT DEBUG is not supported through a proxy; ...
		z> SCRIPT DEBUG NO => OK
		y> EVAL "return 1" 1 a:h => 1

		# A borrowed link is given back without its watches.
		y> WATCH a:h => OK
		y> SELECT 2 => OK
		y> WATCH a:h => OK
		y> RESET => RESET
		y> HSET a:h f new => 0
		x3> HSET a:h f new => 0
		z> WATCH a:other => OK
		z> MULTI => OK
		z> HLEN a:h => QUEUED
		z> SET a:other 0 => QUEUED
		z> EXEC => [1 OK]
		y> GET a:other => "0"

		y> CLIENT REPLY OFF
		y> MSET a:n 1 b:n 1
		y> SUNIONSTORE c:s a:s b:s
		y> INCR b:n
		z~ GET b:n => "2"
		y> CLIENT REPLY ON => OK
		y> CLIENT REPLY SKIP
		y> INCR a:n
		y> INCR a:n => 3`, "--threads", "1")
}

func TestInterleavedPipelinesGetTheirOwnRepliesInOrder(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		const rounds = 200
		var clients []*testkit.Client
		for id := range 6 {
			c := testkit.Dial(t, f.addr)
			c.Expect(fmt.Sprint("SELECT ", id%2), "OK")
			round := strings.ReplaceAll("INCR a:#\r\nCOPY a:# b:# REPLACE\r\nRPUSH c:# x\r\nBLPOP c:# 0\r\nMGET b:# a:#\r\n", "#", strconv.Itoa(id))
			c.SendRaw(strings.Repeat(round, rounds))
			clients = append(clients, c)
		}
		for id, c := range clients {
			for n := 1; n <= rounds; n++ {
				for _, want := range []string{strconv.Itoa(n), "1", "1", fmt.Sprintf(`["c:%d" "x"]`, id), fmt.Sprintf(`["%d" "%d"]`, n, n)} {
					c.ExpectNext(want)
				}
			}
		}
	})
}

func TestClientCommandsActOnTheProxysOwnClients(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		f.Play(`
			x> CLIENT SETNAME worker => OK
			x> SELECT 3 => OK
			x> BLPOP b:q 0
			s1? blocked_clients => 1
			y> CLIENT LIST ID $x => "id=$x addr=` + f.Client("x").Conn.LocalAddr().String() + ` ... name=worker ... flags=b db=3 ... cmd=blpop ...`)
		if list := string(f.Client("y").Value("CLIENT", "LIST").Str); strings.Count(list, "\n") != 2 {
			t.Errorf("want two clients, got:\n%s", list)
		}
		f.Play(`
			y> CLIENT UNBLOCK $x => 1
			x< => nil
			x> BLPOP b:q 0
			s1? blocked_clients => 1
			y> CLIENT UNBLOCK $x ERROR => 1
			x< => -UNBLOCKED client unblocked via CLIENT UNBLOCK
			x> BLPOP b:q 0
			s1? blocked_clients => 1
			y> CLIENT KILL ID $x => 1
			x.
			s1? blocked_clients => 0
			y> CLIENT KILL TYPE normal => 0
			s1> PING => PONG`)
	})
}

func TestMonitorAndSlowLogShowClientsCommandsOnEveryShard(t *testing.T) {
	play(t, `
		x> PING => PONG
		m> MONITOR => OK
		x> MSET a:k 1 b:k 2 => OK
		m< => ... [0 127.0.0.1:...] "MSET" "a:k" "1" "b:k" "2"
		x> SUNION a:s c:s => []
		m< => ..."SUNION" "a:s" "c:s"
		x> MULTI => OK
		x> INCR c:n => QUEUED
		x> EXEC => [1]
		x> ECHO end => "end"
		m< => ..."MULTI"
		m< => ..."INCR" "c:n"
		m< => ..."EXEC"
		m< => ..."ECHO" "end"
		x> WATCH c:n => OK
		x> MULTI => OK
		x> DECR c:n => QUEUED
		x> EXEC => [0]
		m< => ..."WATCH" "c:n"
		m< => ..."MULTI"
		m< => ..."DECR" "c:n"
		m< => ..."EXEC"

		x> CONFIG SET slowlog-log-slower-than 0 => OK
		x> MGET b:k c:k => ["2" nil]
		x> SLOWLOG GET 1 => [[... ["MGET" "b:k" "c:k"] "127.0.0.1:..." ""]]
		x> DEL `+numbered("k", 100)+` => 0
		x> SLOWLOG GET 1 => [[... ["DEL" "k0" ... "k29" "... (70 more arguments)"] ...`)
}
