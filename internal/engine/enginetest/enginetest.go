// Package enginetest drives a whole engine from a test, with a clock that the
// test moves. Commands are lines as testkit.Words reads them, and replies are
// text as testkit.Render writes it. A type package uses it from its external
// test package. Everything here belongs to the test's goroutine.
package enginetest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// Start is the Unix millisecond at which the clock begins.
const Start = 1_700_000_000_000

// Blocked stands for the reply of a command that has none yet.
const Blocked = "(blocked)"

// Harness is an engine, a first client, and a record of what its hooks were told.
type Harness struct {
	*Session
	Engine *engine.Engine

	effects  []string
	messages []string
	sessions []*Session
}

// Session is one client.
type Session struct {
	Client core.Client
	RESP3  bool

	t       testing.TB
	harness *Harness
	late    string
}

// New returns a harness around an empty engine with the default options.
func New(t testing.TB) *Harness {
	h := &Harness{Engine: engine.New(core.DefaultOptions())}
	h.Session = h.connect(t)
	h.Engine.SetTime(Start)
	h.Engine.Hooks = core.Hooks{
		Propagate: h.recordEffect,
		Publish: func(channel, message []byte, _ bool) int {
			h.messages = append(h.messages, fmt.Sprintf("%s %s", channel, message))
			return 0
		},
		Unblocked: func(client *core.Client, reply []byte) { h.sessions[client.ID].late = testkit.RenderFrame(reply) },
	}
	return h
}

func (h *Harness) connect(t testing.TB) *Session {
	s := &Session{Client: core.Client{ID: int64(len(h.sessions))}, t: t, harness: h}
	h.sessions = append(h.sessions, s)
	return s
}

// Connect returns another client.
func (h *Harness) Connect() *Session { return h.connect(h.t) }

// Configure changes the engine's options.
func (h *Harness) Configure(change func(*core.Options)) {
	options := h.Engine.Options()
	change(&options)
	h.Engine.SetOptions(options)
}

// Advance moves the clock forward.
func (h *Harness) Advance(d time.Duration) { h.Engine.SetTime(h.Engine.Now() + d.Milliseconds()) }

// NotifyOn sets notify-keyspace-events.
func (h *Harness) NotifyOn(letters string) {
	h.t.Helper()
	classes, ok := core.ParseClasses(letters)
	if !ok {
		h.t.Fatalf("bad event classes %q", letters)
	}
	h.Configure(func(options *core.Options) { options.Notify = classes })
}

func (h *Harness) recordEffect(effect core.Effect) {
	value, err := resp.Decode(effect.Command)
	if err != nil {
		h.t.Fatalf("propagated %q: %v", effect.Command, err)
	}
	words := make([]string, len(value.Elems))
	for i, word := range value.Elems {
		words[i] = string(word.Str)
	}
	h.effects = append(h.effects, strings.Join(words, " "))
}

// Effects returns and forgets the commands propagated so far, as words joined by spaces.
func (h *Harness) Effects() []string {
	effects := h.effects
	h.effects = nil
	return effects
}

// ExpectEffects checks what Effects returns.
func (h *Harness) ExpectEffects(want ...string) {
	h.t.Helper()
	if got := h.Effects(); !slices.Equal(got, want) {
		h.t.Errorf("propagated %q, want %q", got, want)
	}
}

// ExpectMessages checks and forgets the messages published so far, each as "channel message".
func (h *Harness) ExpectMessages(want ...string) {
	h.t.Helper()
	if !slices.Equal(h.messages, want) {
		h.t.Errorf("published %q, want %q", h.messages, want)
	}
	h.messages = nil
}

// Command encodes and looks up a command.
func Command(words ...string) (*command.Spec, *resp.Command) {
	cmd := &resp.Command{Raw: resp.AppendStrings(nil, words...)}
	for _, word := range words {
		cmd.Args = append(cmd.Args, []byte(word))
	}
	return command.Lookup(cmd.Args), cmd
}

// Frame runs a command and returns its encoded reply, or nil if it blocks.
func (s *Session) Frame(words ...string) []byte {
	spec, cmd := Command(words...)
	out := resp.Writer{RESP3: s.RESP3}
	switch {
	case spec == nil:
		out.Error(command.UnknownError(cmd.Args))
	case !spec.ArityOK(len(cmd.Args)):
		out.Error(spec.ArityError())
	case s.harness.Engine.Exec(&s.Client, spec, cmd, &out) == core.Blocked:
		s.late = Blocked
		return nil
	}
	for _, arg := range cmd.Args {
		clear(arg) // exposes a handler that keeps what it only borrowed
	}
	return out.Buf
}

// Value runs a command that does not block and returns its decoded reply.
func (s *Session) Value(words ...string) resp.Value {
	s.t.Helper()
	frame := s.Frame(words...)
	value, err := resp.Decode(frame)
	if err != nil {
		s.t.Fatalf("%q gave %q: %v", words, frame, err)
	}
	return value
}

// Do runs a command line and returns its reply as text, or Blocked.
func (s *Session) Do(line string) string {
	s.t.Helper()
	words, err := testkit.Words(line)
	if err != nil {
		s.t.Fatalf("%s: %v", line, err)
	}
	frame := s.Frame(words...)
	if frame == nil {
		return Blocked
	}
	if length, err := new(resp.Scanner).Scan(frame, &resp.Limits{}); err != nil || length != len(frame) {
		s.t.Fatalf("%s gave %q, which is not exactly one reply", line, frame)
	}
	return testkit.RenderFrame(frame)
}

// Expect runs a command line and checks its reply.
func (s *Session) Expect(line, want string) {
	s.t.Helper()
	if got := s.Do(line); got != want {
		s.t.Errorf("%s\n got %s\nwant %s", line, got, want)
	}
}

// ExpectLate checks the reply that the client's blocked command has got, or Blocked.
func (s *Session) ExpectLate(want string) {
	s.t.Helper()
	if s.late != want {
		s.t.Errorf("the blocked command got %s, want %s", s.late, want)
	}
}

// Replay runs a propagated command, which must succeed. It passes over MULTI and EXEC.
func (s *Session) Replay(encoded []byte) {
	s.t.Helper()
	var cmd resp.Command
	if _, err := new(resp.Parser).Parse(encoded, &resp.Limits{}, &cmd); err != nil {
		s.t.Fatalf("propagated %q: %v", encoded, err)
	}
	spec := command.Lookup(cmd.Args)
	if spec.ID == command.Multi || spec.ID == command.Exec {
		return
	}
	var out resp.Writer
	if s.harness.Engine.Exec(&s.Client, spec, &cmd, &out) != core.Done {
		s.t.Fatalf("replaying %q gave %q", cmd.Args, out.Buf)
	}
}
