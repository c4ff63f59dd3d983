package storage

import (
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// ledger is one client's numbered writes. Each adds to a counter and to a list
// in one transaction, so a lost, doubled or half-kept write shows.
type ledger struct {
	name  string
	acked atomic.Int64
}

func (l *ledger) writeUntilCut(c *testkit.Client) {
	for {
		for _, args := range [][]string{{"MULTI"}, {"INCR", l.name}, {"RPUSH", l.name + ":list", "entry"}} {
			if _, err := c.Try(args...); err != nil {
				return
			}
		}
		reply, err := c.Try("EXEC")
		if err != nil || len(reply.Elems) == 0 {
			return
		}
		l.acked.Store(reply.Elems[0].Int)
	}
}

func (l *ledger) audit(t *testing.T, p peer) {
	t.Helper()
	count, _ := strconv.ParseInt(string(p.Value("GET", l.name).Str), 10, 64)
	entries, acked := p.Value("LLEN", l.name+":list").Int, l.acked.Load()
	if count != entries || count < acked || count > acked+1 {
		t.Fatalf("%s is %d with %d entries, after %d were acknowledged", l.name, count, entries, acked)
	}
	l.acked.Store(count)
}

// WARMFRONT_TEST_KILLS sets the number of rounds.
func TestKillsAtRandomMomentsLoseNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	process := testkit.StartWarmfront(t, "storage", "--appendonly", "yes", "--appendfsync", "always", "--enable-debug-command", "yes")
	p, random := connect(t, process), testkit.Rand(t)
	p.Expect("DEBUG POPULATE 20000", "OK") // makes a rewrite long enough to hit
	ledgers := []*ledger{{name: "a"}, {name: "b"}, {name: "c"}, {name: "d"}}
	kills, duringRewrite := testkit.EnvInt(t, "WARMFRONT_TEST_KILLS", testkit.Size(3, 10)), 0
	for range kills {
		var writers sync.WaitGroup
		before := ledgers[0].acked.Load()
		for _, l := range ledgers {
			c := testkit.Dial(t, p.addr)
			writers.Go(func() { l.writeUntilCut(c) })
		}
		testkit.Eventually(t, "a write", func() bool { return ledgers[0].acked.Load() > before })
		rewriting := random.IntN(4) > 0
		for end := time.Now().Add(time.Duration(random.IntN(150)) * time.Millisecond); time.Now().Before(end); time.Sleep(time.Millisecond) {
			if rewriting {
				p.Do("BGREWRITEAOF")
			}
		}
		if p.Info("persistence", "aof_rewrite_in_progress") == "1" {
			duringRewrite++
		}
		process.Kill()
		writers.Wait()
		process.Restart()
		p = connect(t, process)
		for _, l := range ledgers {
			l.audit(t, p)
		}
		p.Expect("EXISTS key:0 key:19999", "2")
	}
	t.Logf("%d kills, %d during a rewrite, %d writes by the first client", kills, duringRewrite, ledgers[0].acked.Load())
}

// At every instant the accounts hold their total, and "grown" counts the fillers.
func TestSnapshotsAreOfOneInstant(t *testing.T) {
	t.Parallel()
	const (
		accounts = 3000
		open     = `for i = 1, ARGV[1] do redis.call('hset', 'account' .. i, 'balance', 100, 'note', string.rep(i .. ' ', 60)) end`
		transfer = `redis.call('hincrby', KEYS[1], 'balance', -7) redis.call('hincrby', KEYS[2], 'balance', 7)`
		audit    = `local sum, keys = 0, redis.call('keys', 'account*')
			for _, key in ipairs(keys) do sum = sum + redis.call('hget', key, 'balance') end
			return {#keys, sum, redis.call('dbsize') - #keys - 1 - (redis.call('get', 'grown') or -1)}`
		grow = `for i = 1, 300 do redis.call('set', 'filler' .. redis.call('incr', 'grown'), 'x') end`
	)
	n := startNode(t, "--rdbcompression", "no")
	n.Do("EVAL", open, "0", strconv.Itoa(accounts))
	for range 2 {
		c, random := testkit.Dial(t, n.addr), testkit.Rand(t)
		repeat(t, func() (err error) {
			from, to := fmt.Sprint("account", 1+random.IntN(accounts)), fmt.Sprint("account", 1+random.IntN(accounts))
			steps := [][]string{
				{"EVAL", transfer, "2", from, to}, {"EVAL", grow, "0"},
				{"MULTI"}, {"HINCRBY", to, "balance", "-3"}, {"HINCRBY", from, "balance", "3"}, {"EXEC"},
			}
			for i := 0; err == nil && i < len(steps); i++ {
				_, err = c.Try(steps[i]...)
			}
			return err
		})
	}
	for round := range 8 {
		n.Expect("BGSAVE", "Background saving started")
		if round%2 == 1 {
			for _, args := range [][]string{{"MULTI"}, {"FLUSHALL"}, {"EVAL", open, "0", strconv.Itoa(accounts)}, {"EXEC"}} {
				n.Do(args...)
			}
		}
		awaitInfo(t, n.peer, "rdb_saves", strconv.Itoa(round+1))
		awaitInfo(t, n.peer, "rdb_bgsave_in_progress", "0")
		loaded := startNode(t, "--dir", copyOf(t, n.dir))
		awaitInfo(t, loaded.peer, "loading", "0")
		if got, want := loaded.Do("EVAL", audit, "0"), fmt.Sprintf("[%d %d 0]", accounts, 100*accounts); got != want {
			t.Fatalf("round %d: accounts, total and stray keys are %s, want %s", round, got, want)
		}
		loaded.stop(t)
	}
}
