package lua_test

import (
	"errors"
	"log/slog"
	"testing"

	"warmfront/internal/command/dialect"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// host echoes commands, and stops a script after a set number of polls.
type host struct {
	t           testing.TB
	interpreter *lua.Interpreter
	maxMemory   int64
	polls       int
	stopAfter   int // 0 means never
	logged      []string
}

func newHost(t testing.TB) *host {
	h := &host{t: t, maxMemory: 64 << 20}
	h.interpreter = lua.NewForScripts(h)
	return h
}

func (*host) Level() dialect.Level                   { return dialect.Redis70 }
func (*host) Call(args [][]byte, reply *resp.Writer) { reply.Bulk(args[len(args)-1]) }
func (*host) Permitted([][]byte) (bool, bool)        { return true, true }
func (*host) SetReplication(_, _ bool)               {}

func (h *host) Log(level slog.Level, message string) {
	h.logged = append(h.logged, level.String()+" "+message)
}

func (h *host) Poll() error {
	if h.polls++; h.polls == h.stopAfter {
		return errors.New("stopped")
	}
	return nil
}

// eval runs a script and renders its reply, which must be exactly one frame.
func (h *host) eval(source string, args ...string) string {
	h.t.Helper()
	script, err := h.interpreter.Compile("name", source)
	if err != nil {
		return "-" + err.Error()
	}
	var argv [][]byte
	for _, arg := range args {
		argv = append(argv, []byte(arg))
	}
	var out resp.Writer
	h.polls = 0
	script.Run(nil, argv, h.maxMemory, &out)
	if length, err := new(resp.Scanner).Scan(out.Buf, &resp.Limits{}); err != nil || length != len(out.Buf) {
		h.t.Fatalf("%.200s: the reply %.200q is not one frame: %v", source, out.Buf, err)
	}
	return testkit.RenderFrame(out.Buf)
}

func (h *host) expect(source, want string, args ...string) {
	h.t.Helper()
	if got := h.eval(source, args...); !testkit.Matches(got, want) {
		h.t.Errorf("%.200s with %q\ngot  %.200s\nwant %s", source, args, got, want)
	}
}
