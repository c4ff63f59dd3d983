package hottier

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

// everyKeyHot is the flags under which a key is copied at its first read.
func everyKeyHot(more ...string) []string {
	return append([]string{"--hot-rule", `"" always`}, more...)
}

// counter adds up fields of INFO hot.
func counter(t *testing.T, c *testkit.Client, fields ...string) (sum int) {
	t.Helper()
	for _, field := range fields {
		n, err := strconv.Atoi(c.Info("hot", field))
		if err != nil {
			t.Fatalf("INFO hot lacks %s", field)
		}
		sum += n
	}
	return sum
}

// hitsOf checks the reply to a command line, and returns how many keys of it were read locally.
func hitsOf(t *testing.T, c *testkit.Client, line, want string) int {
	t.Helper()
	before := counter(t, c, "hot_hits")
	c.Expect(line, want)
	return counter(t, c, "hot_hits") - before
}

// awaitLocal repeats a read until a copy answers it. Every reply must be right.
func awaitLocal(t *testing.T, c *testkit.Client, line, want string) {
	t.Helper()
	testkit.Eventually(t, line+" to be answered locally", func() bool { return hitsOf(t, c, line, want) > 0 })
}

func do(t *testing.T, c *testkit.Client, line string) string {
	t.Helper()
	words, err := testkit.Words(line)
	if err != nil {
		t.Fatal(err)
	}
	return c.Do(words...)
}
