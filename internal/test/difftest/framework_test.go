package difftest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func TestFormsExpandToEveryAlternative(t *testing.T) {
	f, weight, err := parseForm("3x A [B|'(c d'] (E|<word>) ; {t}F", map[string]Word{"word": OneOf("w")})
	if err != nil || weight != 3 {
		t.Fatalf("weight %d, error %v", weight, err)
	}
	g := Gen{Rand: testkit.Rand(t)}
	var got []string
	for range 500 {
		s := g.expand(f)
		got = append(got, strings.Join(s[0], ",")+";"+s[1][0])
	}
	slices.Sort(got)
	want := []string{"A,(c d,E;{t}F", "A,(c d,w;{t}F", "A,B,E;{t}F", "A,B,w;{t}F", "A,E;{t}F", "A,w;{t}F"}
	if got = slices.Compact(got); !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestMalformedFormsAreRefused(t *testing.T) {
	for _, text := range []string{"A [B", "A B)", "A <unknown>", "A | B"} {
		if _, _, err := parseForm(text, commonWords()); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

// A difference here is a fault in a family: a missing Rule, or a dependence on time.
func TestRedisAgreesWithItself(t *testing.T) {
	Run(t, startOracle(t, testkit.Redis70), Options{Commands: testkit.Size(1000, 4000), Depth: 50, Admit: hidesSetEncodings})
}

// faulty is a connection that alters commands on their way to the server.
type faulty struct {
	Conn
	alter func(args []string) []string
}

func (f faulty) Exchange(commands [][]string) ([]resp.Value, error) {
	altered := make([][]string, len(commands))
	for i, args := range commands {
		altered[i] = f.alter(args)
	}
	return f.Conn.Exchange(altered)
}

func TestPlantedFaultsAreFoundAndShrunk(t *testing.T) {
	subject, oracle := startOracle(t, testkit.Redis70), startOracle(t, testkit.Redis70)
	noise := slices.Repeat([]step{{{"INCR", "n"}}}, 40)
	steps := slices.Concat(noise, []step{{{"SET", "k", "v"}}}, noise, []step{{{"STRLEN", "k"}}}, noise)
	for name, c := range map[string]struct{ victim, sent, want string }{
		"reply":    {"STRLEN", "GET k", "reply to STRLEN k"},
		"contents": {"SET", "SET k w", "by GET k\nafter these 1 steps"},
		"expiry":   {"SET", "SET k v EX 100000", "by PEXPIRETIME k\nafter these 1 steps"},
		"events":   {"STRLEN", "SETRANGE k 0 v", "keyspace events"},
	} {
		t.Run(name, func(t *testing.T) {
			conn := faulty{subject.Connect(t, false), func(args []string) []string {
				if args[0] == c.victim {
					return strings.Fields(c.sent)
				}
				return args
			}}
			g := newGen(t, rand.NewPCG(1, 1), Options{})
			p := newPair(t, conn, oracle.Connect(t, false), g.library, Options{Events: name == "events", Depth: 20})
			found := p.play(steps)
			if found == nil {
				t.Fatal("no difference was found")
			}
			if report := p.reproduce(steps, found); !strings.Contains(report, c.want) || name != "events" && strings.Contains(report, "INCR") {
				t.Fatalf("want a report with %q and without INCR, got:\n%s", c.want, report)
			}
		})
	}
}
