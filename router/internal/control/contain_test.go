package control

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// trap is a move.Fleet whose connections panic at one command while it is set.
type trap struct {
	moveFleet
	command string
	set     atomic.Bool
}

func (p *trap) NewPool(epoch uint64) move.Pool { return trappedPool{p.moveFleet.NewPool(epoch), p} }

type trappedPool struct {
	move.Pool
	trap *trap
}

func (p trappedPool) Open(ctx context.Context, target node.Target) (node.Conn, error) {
	conn, err := p.Pool.Open(ctx, target)
	return trappedConn{conn, p.trap}, err
}

type trappedConn struct {
	node.Conn
	trap *trap
}

func (c trappedConn) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	if c.trap.set.Load() && slices.ContainsFunc(commands, func(command []string) bool { return command[0] == c.trap.command }) {
		panic("a fault at " + c.trap.command)
	}
	return c.Conn.Do(ctx, commands...)
}

func TestAPanicHoldsUpAMoveAndLosesNothing(t *testing.T) {
	for _, command := range []string{"SCAN", "DUMP", "UNLINK", "GETRANGE"} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			from, to := testkit.StartRedis(t).Addr(), testkit.StartRedis(t).Addr()
			settings, err := config.FromArgs(config.Proxy, "--dir", t.TempDir(), "--shard", "a="+from, "--shard", "b="+to, "--pin", "k a")
			if err != nil {
				t.Fatal(err)
			}
			p, err := Open(config.NewStore(settings), testkit.Logger(t))
			if err != nil {
				t.Fatal(err)
			}
			defer p.Close()
			source, destination, fault := testkit.Dial(t, from), testkit.Dial(t, to), &trap{moveFleet: moveFleet{p}, command: command}
			source.Expect("SET k:small v", "OK")
			source.Expect("SETRANGE k:large 3000000 v", "3000001")
			p.moves = move.New(p.ctx, fault, p.log)
			if _, err := p.Command(t.Context(), []string{"pin", "k", "b"}); err != nil {
				t.Fatal(err)
			}

			fault.set.Store(true)
			p.Start(p.Topology(), func(next *topology.Topology) { p.Acknowledge(next.Epoch) })
			testkit.Eventually(t, "the move to report the fault", func() bool { return strings.Contains(p.Status().Move.Problem, errPanicked.Error()) })
			placer, _ := p.Topology().Placer()
			if err := p.moves.Pull(p.Topology(), placer, 0, nil, []string{"k"}); !errors.Is(err, errPanicked) {
				t.Errorf("a pull got %v", err)
			}

			fault.set.Store(false)
			testkit.Eventually(t, "the move to end", func() bool { return p.Status().Move == nil })
			source.Expect("DBSIZE", "0")
			destination.Expect("GET k:small", `"v"`)
			destination.Expect("STRLEN k:large", "3000001")
		})
	}
}
