package difftest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// A transcript has a line for each command, and one for what redis-server answered
// in RESP2, after the command's Rule.View. Where RESP3 differs, a third line follows.
const (
	commandPrefix = "> "
	resp2Prefix   = "2 "
	resp3Prefix   = "3 "

	transcriptSeed          = 1
	transcriptCommands      = 200
	transcriptStepCommands  = 8
	transcriptLineBytes     = 200
	transcriptReplyBytes    = 300
	transcriptWrapperWeight = 4
)

// record returns a transcript of one family. The same forms give the same commands.
func record(t testing.TB, release testkit.Stock, family string) string {
	t.Helper()
	oracle := startOracle(t, release)
	g := newGen(t, rand.NewPCG(transcriptSeed, 0), Options{Oracle: release, Families: []string{family}})
	g.lacked = lackedCommands(t, oracle)
	if family == "transactions" { // it only wraps the commands of other families
		g.forms = append(slices.Repeat(g.forms, transcriptWrapperWeight), g.library.forms["strings"]...)
	}
	conns := [2]Conn{oracle.Connect(t, false), oracle.Connect(t, true)}
	commands := slices.Concat(append([]step{{{"SELECT", "0"}, {"FLUSHALL"}, {"SCRIPT", "FLUSH"}, {"FUNCTION", "FLUSH"}}}, g.seeds()...)...)
	for len(commands) < transcriptCommands {
		s := g.next()
		if len(s) > transcriptStepCommands || !g.library.recordable(s) {
			continue
		}
		longer := slices.Concat(commands, s)
		if !slices.ContainsFunc(g.library.answers(t, conns[1], longer), func(reply string) bool { return len(reply) > transcriptReplyBytes }) {
			commands = longer
		}
	}
	resp2, resp3 := g.library.answers(t, conns[0], commands), g.library.answers(t, conns[1], commands)
	var text strings.Builder
	for i, args := range commands {
		fmt.Fprintf(&text, "%s%s\n%s%s\n", commandPrefix, testkit.Line(args), resp2Prefix, resp2[i])
		if resp3[i] != resp2[i] {
			fmt.Fprintf(&text, "%s%s\n", resp3Prefix, resp3[i])
		}
	}
	return text.String()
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
	l, err := loadLibrary(testkit.Redis70) // for its rules, which are the same for every oracle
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
