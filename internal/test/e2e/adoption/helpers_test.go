package adoption

import (
	"encoding/json"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// eachRelease runs a test over the usual Redis and, in a long run, over Redis 8 and Valkey 9.
func eachRelease(t *testing.T, test func(t *testing.T, release testkit.Stock)) {
	t.Parallel()
	for _, release := range []testkit.Stock{testkit.Usual(), testkit.Redis8, testkit.Valkey9}[:testkit.Size(1, 3)] {
		t.Run(string(release), func(t *testing.T) {
			t.Parallel()
			test(t, release)
		})
	}
}

// askShard sends WARMFRONT SHARD, and decodes the answer.
func askShard[T any](t *testing.T, c *testkit.Client, words ...string) (answer T) {
	t.Helper()
	reply := c.Value(append([]string{"WARMFRONT", "SHARD"}, words...)...)
	if err := json.Unmarshal(reply.Str, &answer); err != nil {
		t.Fatalf("WARMFRONT SHARD %v: %s", words, testkit.Render(reply))
	}
	return answer
}

func hotHits(t *testing.T, c *testkit.Client) int {
	t.Helper()
	hits, err := strconv.Atoi(c.Info("hot", "hot_hits"))
	if err != nil {
		t.Fatal(err)
	}
	return hits
}

// makeHot reads a key until the hot tier has answered.
func makeHot(t *testing.T, c *testkit.Client, key string) {
	t.Helper()
	before := hotHits(t, c)
	testkit.Eventually(t, key+" to be hot", func() bool {
		for range 20 {
			c.Do("GET", key)
		}
		return hotHits(t, c) > before
	})
}

// pipeline sends commands in one write, and returns their replies.
func pipeline(c *testkit.Client, commands ...[]string) ([]resp.Value, error) {
	var raw []byte
	for _, args := range commands {
		raw = resp.AppendStrings(raw, args...)
	}
	if err := c.Write(raw); err != nil {
		return nil, err
	}
	replies := make([]resp.Value, len(commands))
	for i := range replies {
		frame, err := c.ReadFrame()
		if err == nil {
			replies[i], err = resp.Decode(frame)
		}
		if err != nil {
			return nil, fmt.Errorf("%v: %w", commands[i], err)
		}
	}
	return replies, nil
}

// load is clients that repeat their work until they are stopped, or one fails.
type load struct {
	t       *testing.T
	stopped atomic.Bool
	rounds  []*atomic.Int64
	running sync.WaitGroup
}

func newLoad(t *testing.T) *load { return &load{t: t} }

func (l *load) add(addr string, work func(c *testkit.Client, round int64) error) {
	c, rounds := testkit.Dial(l.t, addr), new(atomic.Int64)
	l.t.Cleanup(l.stop)
	l.rounds = append(l.rounds, rounds)
	l.running.Go(func() {
		for ; !l.stopped.Load(); rounds.Add(1) {
			if err := work(c, rounds.Load()); err != nil {
				l.t.Error(err)
				l.stopped.Store(true)
			}
		}
	})
}

// progress waits until each client has done some more rounds.
func (l *load) progress() {
	l.t.Helper()
	for _, rounds := range l.rounds {
		goal := rounds.Load() + 3
		testkit.Eventually(l.t, "the clients to make progress", func() bool { return l.stopped.Load() || rounds.Load() >= goal })
	}
	if l.stopped.Load() {
		l.t.FailNow()
	}
}

func (l *load) stop() {
	l.stopped.Store(true)
	l.running.Wait()
}
