package scripting_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// eval is the command line that runs a script with no keys.
func eval(script string) string { return "EVAL " + strconv.Quote(script) + " 0" }

func TestCacheKeepsScriptsUntilFlushed(t *testing.T) {
	h := enginetest.New(t)
	digest := lua.Digest([]byte("return {KEYS,ARGV}"))
	h.Expect("EVALSHA "+digest+" 0", "-NOSCRIPT No matching script. Please use EVAL.")
	h.Expect(`SCRIPT LOAD "return {KEYS,ARGV}"`, strconv.Quote(digest))
	h.Expect("EVALSHA "+strings.ToUpper(digest)+" 1 k a b", `[["k"] ["a" "b"]]`)
	h.Expect("FLUSHALL", "OK")
	h.Expect("SCRIPT EXISTS "+digest+" other", "[1 0]")
	h.Expect("SCRIPT FLUSH ASYNC", "OK")
	h.Expect("SCRIPT EXISTS "+digest, "[0]")
	check(t, h.Do("SCRIPT DEBUG YES"), "-ERR SCRIPT DEBUG is not supported...")
}

func TestEffectsAreReplicatedInPlaceOfTheScript(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(eval(`return redis.call('get','a')`), "nil")
	h.ExpectEffects()
	check(t, h.Do(eval(`redis.call('set','a',1) redis.call('incr','a') error('late')`)), "-ERR user_script:1: late...")
	h.ExpectEffects("MULTI", "set a 1", "incr a", "EXEC")
	h.Expect(eval(`redis.set_repl(redis.REPL_NONE) return redis.call('incr','a')`), "3")
	h.ExpectEffects()
	h.Expect(eval(`return redis.call('incr','a')`), "4")
	h.ExpectEffects("incr a")
}

func TestSelectAndProtocolEndWithTheScript(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(eval(`redis.setresp(3) redis.call('select',1) return redis.call('set','k','v')`), "OK")
	h.Expect(eval(`return type(redis.call('get','k'))`), `"boolean"`)
}

func TestReadOnlyScriptsCannotWrite(t *testing.T) {
	h := enginetest.New(t)
	const refused = "-ERR Write commands are not allowed from read-only scripts...."
	check(t, h.Do(`EVAL_RO "redis.call('set','k','v')" 0`), refused)
	check(t, h.Do(`EVAL_RO "redis.call('publish','c','m')" 0`), refused)
	check(t, h.Do(eval("#!lua flags=no-writes\nredis.call('del','k')")), refused)
	h.Expect(`EVAL_RO "#!lua\nreturn 1" 0`, "-ERR Can not execute a script with write flag using *_ro command.")
}

func TestReplicaRunsOnlyWhatReads(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.RefuseWrites("READONLY no")
	h.Expect(eval("return redis.call('get','k')"), "nil")
	check(t, h.Do(eval("return redis.call('set','k','v')")), "-READONLY no script: ...")
	h.Expect(eval("#!lua\nreturn 1"), "-READONLY no")
	h.Expect(eval("#!lua flags=no-writes\nreturn 1"), "1")

	h.Engine.Scripts.Hooks.Stale = func() bool { return true }
	check(t, h.Do(eval("return 1")), "-MASTERDOWN...")
	h.Expect(eval("#!lua flags=no-writes,allow-stale\nreturn redis.call('echo','x')"), `"x"`)
	check(t, h.Do(eval("#!lua flags=no-writes,allow-stale\nreturn redis.call('get','k')")), "-ERR Can not execute the command on a stale replica...")
}

func TestFullMemoryStopsAScriptOnlyBeforeItsFirstWrite(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("MSET a 1 b 2 c 3", "OK")
	h.Configure(func(options *core.Options) { options.MaxMemory = 1 })
	h.Expect(eval("return redis.call('get','a')"), `"1"`)
	check(t, h.Do(eval("return redis.call('set','a',2)")), "-OOM command not allowed when used memory > 'maxmemory'. script: ...")
	h.Expect(eval("redis.call('del','b') return redis.call('set','a',2)"), "OK")
	h.Expect(eval("#!lua\nreturn 1"), "-OOM command not allowed when used memory > 'maxmemory'.")
	h.Expect(eval("#!lua flags=no-writes\nreturn 1"), "1")
	h.Expect(eval("#!lua flags=allow-oom\nreturn redis.call('set','a',3)"), "OK")
}

func TestScriptMemoryFollowsTheSetting(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(eval("return #('x'):rep(2e6)"), "2000000")
	h.Configure(func(options *core.Options) { options.ScriptMaxMemory = 1 << 20 })
	check(t, h.Do(eval("return #('x'):rep(2e6)")), "-ERR not enough memory: the script passed script-max-memory...")
	check(t, h.Do(load("big", "local s=('x'):rep(2e6)")), "-ERR Error registering functions: ERR not enough memory...")
}

func TestHostSeesAndMayRefuseEveryCommand(t *testing.T) {
	h := enginetest.New(t)
	var seen []string
	h.Engine.Hooks.AdmitNested = func(_ *core.Client, db int, spec *command.Spec, _ [][]byte) string {
		if seen = append(seen, fmt.Sprint(db, spec.Name)); spec.ID == command.Get {
			return ""
		}
		return "ERR denied"
	}
	h.Engine.Scripts.Hooks.Permitted = func(_ *core.Client, spec *command.Spec, _ [][]byte) bool { return spec.ID == command.Get }
	h.Expect(eval(`return {redis.pcall('select',1),redis.pcall('set','k','v'),redis.call('get','k'),`+
		`redis.acl_check_cmd('get','k'),redis.acl_check_cmd('set','k','v')}`), "[-ERR denied -ERR denied nil 1 nil]")
	if want := []string{"0select", "0set", "0get"}; !slices.Equal(seen, want) {
		t.Errorf("saw %q, want %q", seen, want)
	}
}

func TestServerCommandsGoToTheHost(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(eval(`return redis.pcall('info')`), "-ERR 'info' is not available to scripts")
	h.Engine.Scripts.Hooks.Answer = func(_ *core.Client, _ *command.Spec, _ [][]byte, out *resp.Writer) bool {
		out.Verbatim("text")
		return true
	}
	h.Expect(eval(`return redis.call('info')`), `"text"`)
	h.Expect(eval(`redis.setresp(3) local v=redis.call('info').verbatim_string return {v.format,v.string}`), `["txt" "text"]`)
}

// whileBusy makes every script slow at once, and runs act once at each script's first pause.
func whileBusy(h *enginetest.Harness, act func(answer func(words ...string) string)) {
	h.Configure(func(options *core.Options) { options.BusyReplyThreshold = 1 })
	scripts := h.Engine.Scripts
	scripts.Hooks.WhileBusy = func() {
		scripts.Hooks.WhileBusy = nil
		act(func(words ...string) string {
			var out resp.Writer
			if spec, _ := enginetest.Command(words...); !scripts.AnswerBusy(spec, &out) {
				return "not busy"
			}
			return testkit.RenderFrame(out.Buf)
		})
	}
}

func check(t *testing.T, got, want string) {
	t.Helper()
	if !testkit.Matches(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSlowScriptAnswersBusyUntilKilled(t *testing.T) {
	h := enginetest.New(t)
	whileBusy(h, func(answer func(...string) string) {
		const busy = "-BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
		check(t, answer("GET", "k"), busy)
		check(t, answer("FUNCTION", "KILL"), busy)
		check(t, answer("SCRIPT", "KILL"), "OK")
	})
	check(t, h.Do(eval("while true do pcall(function() while true do end end) end")), "-ERR Script killed by user with SCRIPT KILL... script: ...")
	h.Expect("SCRIPT KILL", "-NOTBUSY No scripts in execution right now.")
	if h.Engine.Scripts.AnswerBusy(command.ByID(command.Get), &resp.Writer{}) {
		t.Error("still busy")
	}
}

func TestSlowFunctionShowsInStats(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(load("spin", "redis.register_function('spin',function() while true do end end)"), `"spin"`)
	whileBusy(h, func(answer func(...string) string) {
		check(t, answer("FUNCTION", "STATS"), `["running_script" ["name" "spin" "command" ["FCALL" "spin" "0" "x"] "duration_ms"...`)
		check(t, answer("SCRIPT", "KILL"), "-BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.")
		check(t, answer("FUNCTION", "KILL"), "OK")
	})
	check(t, h.Do("FCALL spin 0 x"), "-ERR Script killed by user...")
}

func TestScriptThatWroteEndsOnlyWithTheServer(t *testing.T) {
	h := enginetest.New(t)
	whileBusy(h, func(answer func(...string) string) {
		check(t, answer("SCRIPT", "KILL"), "-UNKILLABLE...")
		h.Engine.Scripts.Abort()
	})
	check(t, h.Do(eval("redis.call('set','k','v') while true do end")), "-ERR Script stopped because the server is shutting down...")
}

func TestKillFromAnotherGoroutineNeverFollowsAWrite(t *testing.T) {
	h := enginetest.New(t)
	h.Configure(func(options *core.Options) { options.BusyReplyThreshold = 1 })
	kill, _ := enginetest.Command("SCRIPT", "KILL")
	for round := range 100 {
		finished, verdict := make(chan struct{}), make(chan string)
		go func() {
			var out resp.Writer
			for !h.Engine.Scripts.AnswerBusy(kill, &out) {
				select {
				case <-finished:
					verdict <- "too late"
					return
				default:
				}
			}
			verdict <- testkit.RenderFrame(out.Buf)
		}()
		h.Do(fmt.Sprintf(`EVAL "for i=1,%d do end redis.call('set',KEYS[1],1)" 1 k%d`, 2000+round*100, round))
		close(finished)
		want := "1"
		if <-verdict == "OK" {
			want = "0"
		}
		h.Expect(fmt.Sprint("EXISTS k", round), want)
	}
}
