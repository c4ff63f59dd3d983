package difftest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/testkit"
)

// A transcript is a command on each line that starts with "> ", and on the
// next line what redis-server answered, after the command's Rule.View. Where
// RESP3 differs, a line that starts with "3 " follows.
const (
	commandPrefix = "> "
	resp2Prefix   = "2 "
	resp3Prefix   = "3 "

	transcriptSeed      = 1
	transcriptSteps     = 200
	transcriptLineBytes = 140
)

// record returns a transcript of one family. The same forms give the same commands.
func record(t testing.TB, oracle Server, family string) string {
	t.Helper()
	g := newGen(t, rand.NewPCG(transcriptSeed, 0), Options{Families: []string{family}})
	if family == "transactions" {
		g = withOperands(t, g)
	}
	steps := append([]step{{{"FLUSHALL"}}}, g.seeds()...)
	for len(steps) < transcriptSteps {
		if s := g.next(); g.library.recordable(s) {
			steps = append(steps, s)
		}
	}
	commands := slices.Concat(steps...)
	resp2 := g.library.answers(t, oracle.Connect(t, false), commands)
	resp3 := g.library.answers(t, oracle.Connect(t, true), commands)
	var text strings.Builder
	for i, args := range commands {
		fmt.Fprintf(&text, "%s%s\n%s%s\n", commandPrefix, testkit.Line(args), resp2Prefix, resp2[i])
		if resp3[i] != resp2[i] {
			fmt.Fprintf(&text, "%s%s\n", resp3Prefix, resp3[i])
		}
	}
	return text.String()
}

// withOperands adds string commands, for a family that only wraps other commands.
func withOperands(t testing.TB, g *Gen) *Gen {
	t.Helper()
	operands := g.library.forms["strings"]
	g.forms = slices.Concat(slices.Repeat(g.forms, 1+len(operands)/len(g.forms)), operands)
	return g
}

// recordable reports whether a step is short, and has replies that are the same on every run.
func (l *library) recordable(s step) bool {
	return !slices.ContainsFunc(s, func(args []string) bool {
		rule := l.rule(args)
		return rule.Agree != nil || rule.Instead != nil || len(s) > 1 && rule.View != nil || len(testkit.Line(args)) > transcriptLineBytes
	})
}

func (l *library) answers(t testing.TB, conn Conn, commands [][]string) []string {
	t.Helper()
	answers := make([]string, len(commands))
	for i, reply := range exchange(t, "server", conn, commands) {
		answers[i] = show(l.rule(commands[i]).view(commands[i], reply))
	}
	return answers
}

// Replay checks a subject against a transcript, in RESP2 and RESP3. It needs no redis-server.
func Replay(t testing.TB, subject Subject, transcript string) {
	t.Helper()
	l, err := loadLibrary()
	if err != nil {
		t.Fatal(err)
	}
	commands, want, err := parseTranscript(transcript)
	if err != nil {
		t.Fatal(err)
	}
	for protocol, name := range []string{"RESP2", "RESP3"} {
		for i, got := range l.answers(t, subject.Connect(t, protocol == 1), commands) {
			if got != want[i][protocol] {
				t.Fatalf("command %d in %s: %s\n got %s\nwant %s", i+1, name, testkit.Line(commands[i]), abridge(got), abridge(want[i][protocol]))
			}
		}
	}
}

// parseTranscript returns the commands, and for each its RESP2 and RESP3 reply.
func parseTranscript(transcript string) (commands [][]string, replies [][2]string, err error) {
	for line := range strings.Lines(transcript) {
		cut := min(len(commandPrefix), len(line))
		prefix, text := line[:cut], strings.TrimSuffix(line[cut:], "\n")
		switch last := len(replies) - 1; {
		case prefix == commandPrefix && text != "":
			args, err := testkit.Words(text)
			if err != nil {
				return nil, nil, err
			}
			commands, replies = append(commands, args), append(replies, [2]string{})
		case prefix == resp2Prefix && last >= 0:
			replies[last] = [2]string{text, text}
		case prefix == resp3Prefix && last >= 0:
			replies[last][1] = text
		default:
			return nil, nil, fmt.Errorf("transcript line %q is neither a command nor its reply", line)
		}
	}
	return commands, replies, nil
}
