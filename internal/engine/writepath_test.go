package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/net/resp"
)

const wrongType = "-" + string(core.ErrWrongType)

func after(d time.Duration) int64 { return enginetest.Start + d.Milliseconds() }

func TestCommonStringCommandsAllocateNothing(t *testing.T) {
	e := engine.New(core.DefaultOptions())
	e.SetTime(enginetest.Start)
	e.Hooks.Propagate = func(core.Effect) {}
	e.Hooks.Panicked = func(*command.Spec, string) {}
	var (
		client core.Client
		out    resp.Writer
	)
	for _, line := range []string{"SET k value", "GET k", "GET missing", "SET k value EX 100", "INCR n", "MGET k n", "EXPIRE n 100", "EXISTS k", "DEL k"} {
		spec, cmd := enginetest.Command(strings.Fields(line)...)
		if n := testing.AllocsPerRun(100, func() { out.Buf = out.Buf[:0]; e.Exec(&client, spec, cmd, &out) }); n != 0 {
			t.Errorf("%s allocates %v times", line, n)
		}
	}
}

func TestCommandsArePropagatedAsRepeatableEffects(t *testing.T) {
	h := enginetest.New(t)
	soon := after(10 * time.Second)
	for _, step := range [][2]string{
		{"set k v", "set k v"},
		{"GET k", ""},
		{"SETNX k v", ""},
		{"INCR k", ""},
		{"SET k v XX GET EX 10", fmt.Sprint("SET k v PXAT ", soon)},
		{"SETEX k 10 1", fmt.Sprint("SET k 1 PXAT ", soon)},
		{"INCRBYFLOAT k 0.1", "SET k 1.1 KEEPTTL"},
		{"GETEX k PERSIST", "PERSIST k"},
		{"EXPIRE k 10 NX", fmt.Sprint("PEXPIREAT k ", soon)},
		{"EXPIRE k -1", "DEL k"},
		{"DEL k", ""},
		{"FLUSHDB", "FLUSHDB"},
		{"PUBLISH news hello", "PUBLISH news hello"},
	} {
		h.Do(step[0])
		if got := strings.Join(h.Effects(), "; "); got != step[1] {
			t.Errorf("%s was propagated as %q, want %q", step[0], got, step[1])
		}
	}
}

func TestRestoreIsPropagatedWithAnAbsoluteDeadline(t *testing.T) {
	h := enginetest.New(t)
	h.Do("SET k v")
	payload := string(h.Value("DUMP", "k").Str)
	h.Effects()
	h.Value("RESTORE", "copy", "1000", payload)
	h.ExpectEffects(fmt.Sprintf("RESTORE copy %d %s ABSTTL", after(time.Second), payload))
	h.Expect("GET copy", `"v"`)
}

func TestSeveralEffectsAreWrappedInATransaction(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.Atomically(func() { h.Do("SET a 1"); h.Do("GET a") })
	h.ExpectEffects("SET a 1")
	h.Engine.Atomically(func() { h.Do("INCR a"); h.Do("PEXPIRE a 1000") })
	h.ExpectEffects("MULTI", "INCR a", fmt.Sprint("PEXPIREAT a ", after(time.Second)), "EXEC")
	h.Advance(2 * time.Second)
	h.Expect("INCR a", "1")
	h.ExpectEffects("MULTI", "DEL a", "INCR a", "EXEC")
}

func TestOnlyMessagesAreKeptFromTheLog(t *testing.T) {
	h := enginetest.New(t)
	var logged []bool
	h.Engine.Hooks.Propagate = func(effect core.Effect) { logged = append(logged, !effect.ReplicasOnly) }
	h.Engine.Atomically(func() { h.Do("PUBLISH a b"); h.Do("SET a b") })
	h.Engine.Atomically(func() { h.Do("PUBLISH a b"); h.Do("SPUBLISH a b") })
	if want := []bool{true, false, true, true, false, false, false, false}; !slices.Equal(logged, want) {
		t.Errorf("logged %v, want %v", logged, want)
	}
}

func TestWatchNoticesEveryKindOfChange(t *testing.T) {
	for line, broken := range map[string]bool{
		"SET k w": true, "APPEND k w": true, "DEL k": true, "PERSIST k": true, "RENAME k j": true, "MOVE k 1": true,
		"FLUSHALL": true, "SWAPDB 0 1": true, "SWAPDB 1 2": false, "GET k": false, "SET j w": false, "SETNX k w": false,
	} {
		h := enginetest.New(t)
		h.Do("SET k v EX 10")
		watcher := &h.Connect().Client
		h.Engine.Watch(watcher, []byte("k"))
		h.Do(line)
		if got := h.Engine.WatchBroken(watcher); got != broken {
			t.Errorf("after %s the watch is broken: %v", line, got)
		}
		h.Advance(time.Minute)
		if !h.Engine.WatchBroken(watcher) {
			t.Errorf("after %s the watch outlived the key", line)
		}
		h.Engine.Unwatch(watcher)
		h.Do("SET k x")
		if h.Engine.WatchBroken(watcher) {
			t.Error("an ended watch broke")
		}
	}
}

func TestTrackingHooksSeeReadsAndTheAuthorOfAChange(t *testing.T) {
	h := enginetest.New(t)
	var seen []string
	h.Engine.Hooks.KeyRead = func(_ *core.Client, key []byte) { seen = append(seen, "read "+string(key)) }
	h.Engine.Hooks.KeyChanged = func(by *core.Client, key []byte) {
		seen = append(seen, fmt.Sprintf("changed %s %v", key, by == &h.Client))
	}
	h.Engine.Hooks.Flushed = func() { seen = append(seen, "flushed") }
	h.Do("GET untracked")
	h.Client.Tracking = true
	h.Do("MGET a b")
	h.Do("PSETEX a 1 v")
	h.Advance(time.Second)
	h.Engine.Tick()
	h.Do("FLUSHDB")
	if want := []string{"read a", "read b", "changed a true", "changed a false", "flushed"}; !slices.Equal(seen, want) {
		t.Errorf("saw %q, want %q", seen, want)
	}
}

func TestKeyspaceEventsFollowTheEnabledClasses(t *testing.T) {
	h := enginetest.New(t)
	h.NotifyOn("KEx")
	h.Do("SET k v PX 1")
	h.Advance(time.Second)
	h.Do("GET k")
	h.ExpectMessages("__keyspace@0__:k expired", "__keyevent@0__:expired k")
	h.NotifyOn("KAmn")
	h.Do("GET k")
	h.Do("SET k v")
	h.Do("MOVE k 2")
	h.ExpectMessages("__keyspace@0__:k keymiss", "__keyspace@0__:k new", "__keyspace@0__:k set",
		"__keyspace@2__:k new", "__keyspace@0__:k move_from", "__keyspace@2__:k move_to")
}

func TestRefusedWritesLeaveReadsAndReplayAlone(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.RefuseWrites("READONLY not here")
	h.Expect("SET k v", "-READONLY not here")
	primary := h.Connect()
	primary.Client.Replay = true
	primary.Expect("SET k v", "OK")
	h.Expect("GET k", `"v"`)
}

func TestAPanicInAHandlerFailsOnlyItsCommand(t *testing.T) {
	h := enginetest.New(t)
	var report string
	h.Engine.Hooks.Panicked = func(_ *command.Spec, text string) { report = text }
	h.Engine.Registry().Handle(command.Lolwut, func(c *core.Call) error {
		c.Out.Array(2)
		panic("broken handler")
	})
	h.Expect("LOLWUT", "-ERR internal error in 'lolwut'; see the server's log")
	h.Do("SET k v PX 1")
	h.Advance(time.Second)
	h.Expect("EXISTS k", "0")
	if !strings.Contains(report, "broken handler") {
		t.Errorf("the report is %q", report)
	}
}

func TestRepliesAndStringsStopAtTheirLimits(t *testing.T) {
	h := enginetest.New(t)
	h.Configure(func(options *core.Options) { options.MaxBulk, options.MaxReply = 100, 250 })
	tooLong := "-" + string(core.ErrStringTooLong)
	h.Expect("SETRANGE k 99 x", "100")
	h.Expect("APPEND k x", tooLong)
	h.Expect("SETRANGE k 9223372036854775807 x", tooLong)
	h.Expect("MGET k k k", "-"+string(core.ErrReplyTooLarge))
	h.Expect("LCS k k", "-ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	if got := len(h.Value("MGET", "k", "k").Elems); got != 2 {
		t.Errorf("a reply under the limit has %d elements", got)
	}
}

func TestACopyInstalledFromADumpAnswersReads(t *testing.T) {
	origin, local := enginetest.New(t), enginetest.New(t)
	origin.Do("HSET k field value")
	options := core.DefaultOptions()
	record, err := local.Engine.DecodeDump(origin.Value("DUMP", "k").Str, &options)
	if err != nil {
		t.Fatal(err)
	}
	local.Engine.Install(0, []byte("k"), record)
	local.Expect("HGET k field", `"value"`)
	local.Expect("GET k", wrongType)
	if !local.Engine.Remove(0, []byte("k")) {
		t.Error("there was no copy to remove")
	}
	local.Expect("EXISTS k", "0")
	local.ExpectEffects()
}
