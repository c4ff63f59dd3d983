package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
	"warmfront/router/internal/node"
	"warmfront/router/internal/transfer"
)

const round = 7

// pair is two servers.
type pair struct {
	*testing.T
	addrs    []string
	from, to *testkit.Client
	keep     bool
}

func newPair(t *testing.T, kind stack.Kind) *pair {
	addrs := kind.Shards(t, 2)
	return &pair{T: t, addrs: addrs, from: testkit.Dial(t, addrs[0]), to: testkit.Dial(t, addrs[1])}
}

// eachPair puts a key k of some size on the first.
func eachPair(t *testing.T, test func(p *pair)) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for name, size := range map[string]string{"small": "10", "large": "3000000"} {
			t.Run(name, func(t *testing.T) {
				p := newPair(t, kind)
				p.from.Do("SETRANGE", "k", size, "end")
				p.from.Do("SETRANGE", "k", "0", "original")
				test(p)
			})
		}
	})
}

// hooked is a connection that calls before ahead of each command, and fails if that does.
type hooked struct {
	node.Conn
	before func(command []string) error
}

func (h hooked) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	for _, command := range commands {
		if err := h.before(command); err != nil {
			return nil, err
		}
	}
	return h.Conn.Do(ctx, commands...)
}

// at returns a hook that runs once, ahead of a command.
func at(name string, work func() error) func([]string) error {
	return func(command []string) (err error) {
		if command[0] == name && work != nil && !strings.HasPrefix(command[len(command)-1], transfer.PartialPrefix) {
			err, work = work(), nil
		}
		return err
	}
}

func (p *pair) open(db int, hook func([]string) error) *transfer.Transfer {
	settings, err := config.FromArgs(config.Proxy)
	if err != nil {
		p.Fatal(err)
	}
	pool := node.NewClients(config.NewStore(settings), node.Identity{}, nil).NewPool(1)
	p.Cleanup(pool.Close)
	var conns []node.Conn
	for _, addr := range p.addrs {
		conn, err := pool.Open(p.Context(), node.Target{Addr: addr, DB: db})
		if err != nil {
			p.Fatal(err)
		}
		p.Cleanup(conn.Close)
		conns = append(conns, hooked{conn, hook})
	}
	return &transfer.Transfer{
		From: conns[0], To: conns[1], DB: db, Keep: p.keep, Arriving: new(atomic.Int64), Fit: new(transfer.Fit),
		Pausing:      [2]*atomic.Int64{new(atomic.Int64), new(atomic.Int64)},
		Begin:        func() ([]uint64, func(), error) { return []uint64{round}, func() {}, nil },
		ConflictName: func(key string, _ bool) (string, error) { return transfer.ConflictName(key, 1), nil },
		Conflicted:   func(string, string) {},
	}
}

func (p *pair) moveBy(t *transfer.Transfer) error {
	_, large, err := t.Move(p.Context(), []string{"absent", "k"})
	if err == nil && slices.Contains(large, "k") {
		err = t.MoveLarge(p.Context(), "k")
	}
	return err
}

func (p *pair) move() error { return p.moveBy(p.open(0, at("", nil))) }

// expect looks at the start of k on both, and finds no unfinished copy.
func (p *pair) expect(err error, from, to string) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
	for client, want := range map[*testkit.Client]string{p.from: from, p.to: to} {
		client.Expect("GETRANGE k 0 7", `"`+want+`"`)
		client.Expect("KEYS "+transfer.PartialPrefix+"[A-Z0-9]*", "[]")
	}
}

var conflict = "GETRANGE " + transfer.ConflictName("k", 1) + " 0 7"

func TestAKeyEndsUpOnTheDestinationAlone(t *testing.T) {
	eachPair(t, func(p *pair) {
		length := p.from.Do("STRLEN", "k")
		p.expect(p.move(), "", "original")
		p.from.Expect("DBSIZE", "0")
		p.to.Expect("STRLEN k", length)
		p.to.Expect("TTL k", "-1")
		p.to.Expect("SMEMBERS "+transfer.Received(round), `["k"]`)
		if dumped, small := p.from.Info("commandstats", "cmdstat_dump") != "", len(length) < 4; dumped != small {
			p.Errorf("a key of %s bytes went whole: %t", length, dumped)
		}
	})
}

func TestAnOriginalIsKeptEvenByAFullServer(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.keep = true
		p.from.Expect("CONFIG SET maxmemory 1", "OK")
		p.expect(p.move(), "", "original")
		p.from.Expect("GETRANGE "+transfer.Kept(round, "k")+" 0 7", `"original"`)
	})
}

func TestAKeyThatNoTransferBroughtMakesWayAndIsKept(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.to.Expect("SET k stray", "OK")
		p.expect(p.move(), "", "original")
		p.to.Expect(conflict, `"stray"`)
	})
}

func TestAKeyWrittenOnTheSourceAfterItLeftIsKeptBesideTheRealOne(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.expect(p.move(), "", "original")
		p.from.Expect("SET k stray", "OK")
		p.expect(p.move(), "", "original")
		p.from.Expect(conflict, `"stray"`)
	})
}

func TestTheCopyOfAMoverThatDiedIsNoConflict(t *testing.T) {
	eachPair(t, func(p *pair) {
		died := errors.New("died")
		if err := p.moveBy(p.open(0, at("UNLINK", func() error { return died }))); !errors.Is(err, died) {
			p.Fatalf("got %v", err)
		}
		p.expect(nil, "original", "original")
		p.expect(p.move(), "", "original")
		p.from.Expect("DBSIZE", "0")
		p.to.Expect(conflict, `""`)
	})
}

func TestAnOvertakenMoverDoesNotBringBackADeletedKey(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.expect(p.moveBy(p.open(0, at("MULTI", func() error {
			defer p.to.Expect("DEL k", "1")
			return p.move()
		}))), "", "")
	})
}

func TestAMoverWithoutAPermitWritesNothing(t *testing.T) {
	eachPair(t, func(p *pair) {
		refusal, t := errors.New("outdated"), p.open(0, at("", nil))
		t.Begin = func() ([]uint64, func(), error) { return nil, nil, refusal }
		if err := p.moveBy(t); !errors.Is(err, refusal) {
			p.Fatalf("got %v", err)
		}
		p.expect(nil, "original", "")
	})
}

func TestAKeyThatTheDestinationHasNoRoomForStaysOnTheSource(t *testing.T) {
	eachPair(t, func(p *pair) {
		p.to.Expect("SET filler x", "OK")
		p.to.Expect("CONFIG SET maxmemory 1", "OK")
		if err := p.move(); !errors.Is(err, transfer.ErrNoRoom) {
			p.Fatalf("got %v", err)
		}
		forced := p.open(0, at("", nil))
		forced.Overfill = true
		if err := p.moveBy(forced); err == nil || !strings.Contains(err.Error(), "OOM") {
			p.Fatalf("got %v", err)
		}
		p.expect(nil, "original", "")
	})
}

func TestExpiriesAreAskedForOnlyInADatabaseThatHasSome(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := newPair(t, kind)
		move := func(db int, late func() error) {
			p.from.Expect(fmt.Sprint("SELECT ", db), "OK")
			p.to.Expect(fmt.Sprint("SELECT ", db), "OK")
			keys := []string{"k"}
			p.from.Expect("SET k v", "OK")
			for i := range 50 {
				keys = append(keys, fmt.Sprint("k", i))
				p.from.Expect(fmt.Sprintf("SET k%d v", i), "OK")
			}
			if moved, _, err := p.open(db, at("WATCH", late)).Move(t.Context(), keys); err != nil || moved != len(keys) {
				t.Fatalf("moved %d keys: %v", moved, err)
			}
		}
		p.from.Expect("SET stays v EX 5000", "OK")
		move(11, nil)
		p.to.Expect("TTL k", "-1")
		if calls := p.from.Info("commandstats", "cmdstat_pttl"); calls != "" {
			t.Errorf("PTTL was sent: %s", calls)
		}
		p.from.Expect("SET stays v", "OK")
		move(1, func() error { p.from.Expect("EXPIREAT k 9000000000", "1"); return nil })
		p.to.Expect("PERSIST k", "1")
	})
}

func TestCopyingOverwritesNothingAndKnowsEqualValues(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := newPair(t, kind)
		const fill = `EVAL "for i=ARGV[1],ARGV[2],ARGV[3] do redis.call('SADD',KEYS[1],'m'..i) end" 1 set `
		p.from.Expect(fill+"1 600 1", "nil")
		p.to.Expect(fill+"600 1 -1", "nil")
		p.from.Expect("MSET taken mine small v", "OK")
		p.to.Expect("SET taken theirs", "OK")
		p.from.Expect("SETRANGE large 3000000 v", "3000001")
		p.from.Expect("EXPIRE large 5000", "1")
		way := p.open(0, at("", nil))
		names := []transfer.Name{{From: "none", To: "none"}, {From: "set", To: "set"}, {From: "taken", To: "taken"}, {From: "small", To: "other"}, {From: "large", To: "large"}}
		for _, last := range []transfer.Outcome{transfer.Copied, transfer.Equal} {
			want := []transfer.Outcome{transfer.Absent, transfer.Equal, transfer.Occupied, last, last}
			if got, _, err := transfer.Copy(t.Context(), way.From, way.To, way.Fit, names); err != nil || !slices.Equal(got, want) {
				t.Fatalf("got %v and %v, want %v", got, err, want)
			}
		}
		p.to.Expect("MGET taken other", `["theirs" "v"]`)
		p.to.Expect("PERSIST large", "1")
		p.from.Expect("DBSIZE", "4")
	})
}
