package scripting_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/lua"
	"warmfront/internal/test/testkit"
)

var record = flag.Bool("record", false, "rewrite testdata/*.txt with the replies of redis-server")

// A corpus file has one script a line. Under each stands redis-server's reply in
// RESP2, then in RESP3 if that differs.
const (
	replyMark2 = "  2> "
	replyMark3 = "  3> "
)

// evaluator runs a script on empty databases and renders its reply.
type evaluator func(script string, resp3 bool) string

func replies(evaluate evaluator, script string) string {
	tidy := func(resp3 bool) string {
		return strings.ReplaceAll(evaluate(script, resp3), lua.Digest([]byte(script)), "DIGEST")
	}
	two, three := tidy(false), tidy(true)
	if two == three {
		return replyMark2 + two + "\n"
	}
	return replyMark2 + two + "\n" + replyMark3 + three + "\n"
}

type example struct{ script, replies string }

func eachCorpus(t *testing.T, use func(path string, examples []example)) {
	t.Helper()
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no corpus: %v", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var examples []example
		for line := range strings.Lines(string(text)) {
			if strings.HasPrefix(line, replyMark2) || strings.HasPrefix(line, replyMark3) {
				examples[len(examples)-1].replies += line
			} else {
				examples = append(examples, example{script: strings.TrimSuffix(line, "\n")})
			}
		}
		use(path, examples)
	}
}

func checkCorpus(t *testing.T, evaluate evaluator) {
	t.Helper()
	eachCorpus(t, func(path string, examples []example) {
		for _, e := range examples {
			if got := replies(evaluate, e.script); got != e.replies {
				t.Errorf("%s: %s\ngot\n%swant\n%s", path, e.script, got, e.replies)
			}
		}
	})
}

func TestScriptsAnswerAsRedisDid(t *testing.T) {
	h := enginetest.New(t)
	checkCorpus(t, func(script string, resp3 bool) string {
		h.RESP3 = resp3
		h.Expect("FLUSHALL", "OK")
		return testkit.RenderFrame(h.Frame("EVAL", script, "0"))
	})
}

func TestRecordedRepliesAreThoseOfRedis(t *testing.T) {
	addr := testkit.StartRedis(t).Addr()
	clients := map[bool]*testkit.Client{false: testkit.Dial(t, addr), true: testkit.Dial3(t, addr)}
	evaluate := func(script string, resp3 bool) string {
		clients[resp3].Expect("FLUSHALL", "OK")
		return clients[resp3].Do("EVAL", script, "0")
	}
	if *record {
		eachCorpus(t, func(path string, examples []example) {
			var text strings.Builder
			for _, e := range examples {
				text.WriteString(e.script + "\n" + replies(evaluate, e.script))
			}
			if err := os.WriteFile(path, []byte(text.String()), 0o644); err != nil {
				t.Fatal(err)
			}
		})
	}
	checkCorpus(t, evaluate)
}
