package control

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
	"warmfront/internal/testkit"
	"warmfront/router/internal/topology"
)

// trap is a redis.Hook that panics at one command while it is set.
type trap struct {
	command string
	set     atomic.Bool
}

func (p *trap) check(commands ...redis.Cmder) {
	for _, command := range commands {
		if p.set.Load() && command.Name() == p.command {
			panic("a fault at " + p.command)
		}
	}
}

func (*trap) DialHook(next redis.DialHook) redis.DialHook { return next }

func (p *trap) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, command redis.Cmder) error {
		p.check(command)
		return next(ctx, command)
	}
}

func (p *trap) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, commands []redis.Cmder) error {
		p.check(commands...)
		return next(ctx, commands)
	}
}

func TestAPanicHoldsUpAMoveAndLosesNothing(t *testing.T) {
	for _, command := range []string{"scan", "dump", "unlink", "getrange"} {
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
			source, destination, fault := testkit.Dial(t, from), testkit.Dial(t, to), &trap{command: command}
			source.Expect("SET k:small v", "OK")
			source.Expect("SETRANGE k:large 3000000 v", "3000001")
			p.clients.Data(from, 0).AddHook(fault)
			if _, err := p.Command(t.Context(), []string{"pin", "k", "b"}); err != nil {
				t.Fatal(err)
			}

			fault.set.Store(true)
			p.Start(p.Topology(), func(next *topology.Topology) { p.Acknowledge(next.Epoch) })
			testkit.Eventually(t, "the move to report the fault", func() bool { return strings.Contains(p.Status().Move.Problem, errPanicked.Error()) })
			placer, _ := p.Topology().Placer()
			if err := p.Pull(t.Context(), p.Topology(), placer, 0, nil, []string{"k"}); !errors.Is(err, errPanicked) {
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
