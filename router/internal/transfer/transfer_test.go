package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/testkit"
	"warmfront/internal/testkit/stack"
	"warmfront/router/internal/transfer"
)

// pair is two servers, and a key k of some size on the first.
type pair struct {
	*testing.T
	addrs    []string
	from, to *testkit.Client
}

func eachPair(t *testing.T, test func(p *pair)) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for name, size := range map[string]string{"small": "10", "large": "3000000"} {
			t.Run(name, func(t *testing.T) {
				addrs := kind.Shards(t, 2)
				p := &pair{t, addrs, testkit.Dial(t, addrs[0]), testkit.Dial(t, addrs[1])}
				p.from.Do("SETRANGE", "k", size, "end")
				p.from.Do("SETRANGE", "k", "0", "original")
				test(p)
			})
		}
	})
}

// move moves k. stalled runs once, between the reading and the writing.
func (p *pair) move(stalled func() error) error {
	route := &transfer.Route{From: redis.NewClient(&redis.Options{Addr: p.addrs[0]}), To: redis.NewClient(&redis.Options{Addr: p.addrs[1]})}
	defer route.From.Close()
	defer route.To.Close()
	route.Permit = func() (done func(), err error) {
		if stalled == nil {
			return func() {}, nil
		}
		err, stalled = stalled(), nil
		return func() {}, err
	}
	_, large, err := route.Move(p.Context(), []string{"absent", "k"})
	if err == nil && slices.Contains(large, "k") {
		err = route.MoveLarge(p.Context(), "k")
	}
	return err
}

func (p *pair) expect(err error, from, to string) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
	for client, want := range map[*testkit.Client]string{p.from: from, p.to: to} {
		client.Expect("GETRANGE k 0 7", `"`+want+`"`)
		client.Expect("KEYS warmfront*", "[]")
	}
}

func TestAKeyEndsUpOnTheDestinationAlone(t *testing.T) {
	eachPair(t, func(p *pair) {
		length := p.from.Do("STRLEN", "k")
		p.expect(p.move(nil), "", "original")
		p.to.Expect("STRLEN k", length)
		p.to.Expect("TTL k", "-1")
		if dumped, small := p.from.Info("commandstats", "cmdstat_dump") != "", len(length) < 4; dumped != small {
			p.Errorf("a key of %s bytes went whole: %t", length, dumped)
		}
	})
}

func TestTheDestinationsCopyWins(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.to.Expect("SET k newer", "OK")
		p.expect(p.move(nil), "", "newer")
	})
}

func TestAnOvertakenMoverDoesNotBringBackADeletedKey(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.expect(p.move(func() error {
			defer p.to.Expect("DEL k", "1")
			return p.move(nil)
		}), "", "")
	})
}

func TestAMoverWithoutAPermitWritesNothing(t *testing.T) {
	eachPair(t, func(p *pair) {
		refusal := errors.New("outdated")
		if err := p.move(func() error { return refusal }); !errors.Is(err, refusal) {
			p.Fatalf("got %v", err)
		}
		p.expect(nil, "original", "")
	})
}

func TestAKeyThatTheDestinationRefusesStaysOnTheSource(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.to.Expect("SET filler x", "OK")
		p.to.Expect("CONFIG SET maxmemory 1", "OK")
		if err := p.move(nil); err == nil || !strings.Contains(err.Error(), "OOM") {
			p.Fatalf("got %v", err)
		}
		p.expect(nil, "original", "")
	})
}

func TestExpiriesAreAskedForOnlyInADatabaseThatHasSome(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		addrs := kind.Shards(t, 2)
		from, to := testkit.Dial(t, addrs[0]), testkit.Dial(t, addrs[1])
		move := func(db int, late func()) {
			from.Expect(fmt.Sprint("SELECT ", db), "OK")
			to.Expect(fmt.Sprint("SELECT ", db), "OK")
			keys := []string{"k"}
			from.Expect("SET k v", "OK")
			for i := range 50 {
				keys = append(keys, fmt.Sprint("k", i))
				from.Expect(fmt.Sprintf("SET k%d v", i), "OK")
			}
			route := &transfer.Route{
				From: redis.NewClient(&redis.Options{Addr: addrs[0], DB: db}), To: redis.NewClient(&redis.Options{Addr: addrs[1], DB: db}),
				Permit: func() (func(), error) { return func() {}, nil },
			}
			defer route.From.Close()
			defer route.To.Close()
			route.From.AddHook(beforeWatch(late))
			if moved, _, err := route.Move(t.Context(), keys); err != nil || moved != len(keys) {
				t.Fatalf("moved %d keys: %v", moved, err)
			}
		}
		from.Expect("SET stays v EX 5000", "OK")
		move(11, func() {})
		to.Expect("TTL k", "-1")
		if calls := from.Info("commandstats", "cmdstat_pttl"); calls != "" {
			t.Errorf("PTTL was sent: %s", calls)
		}
		from.Expect("SET stays v", "OK")
		move(1, func() { from.Expect("EXPIREAT k 9000000000", "1") })
		to.Expect("PERSIST k", "1")
	})
}

// beforeWatch is a hook that runs at the last moment at which a change goes unwatched.
type beforeWatch func()

func (beforeWatch) DialHook(next redis.DialHook) redis.DialHook { return next }

func (beforeWatch) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

func (run beforeWatch) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		if cmd.Name() == "watch" {
			run()
		}
		return next(ctx, cmd)
	}
}
