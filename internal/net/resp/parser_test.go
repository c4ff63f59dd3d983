package resp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// parseAll feeds input in pieces of the given size, moving the unread bytes each
// time, and returns one line per request or error.
func parseAll(t *testing.T, input string, piece int, lim Limits) []string {
	t.Helper()
	var (
		parser  Parser
		cmd     Command
		unread  []byte
		results []string
	)
	for chunk := range slices.Chunk([]byte(input), piece) {
		moved := slices.Concat(unread, chunk)
		clear(unread)
		unread = moved
		for {
			n, err := parser.Parse(unread, &lim, &cmd)
			if err != nil {
				return append(results, strings.TrimPrefix(err.Error(), "Protocol error: "))
			}
			if n == 0 {
				break
			}
			if len(cmd.Args) > 0 && !bytes.Equal(cmd.Raw, AppendCommand(nil, cmd.Args...)) {
				t.Fatalf("Raw %q does not encode %q", cmd.Raw, cmd.Args)
			}
			results, unread = append(results, fmt.Sprintf("%q", cmd.Args)), unread[n:]
		}
	}
	return results
}

var requestCases = []struct {
	input  string
	limits Limits
	want   string
}{
	{input: "*2\r\n$3\r\nGET\r\n$1\r\nk\r\n*1\r\n$0\r\n\r\n", want: `["GET" "k"];[""]`},
	{input: "*1\r\n$12\r\n\r\n*1\r\n$1\r\n\x00x\r\n", want: `["\r\n*1\r\n$1\r\n\x00x"]`},
	{input: "*0\r\n*-1\r\n\r\n\n", want: `[];[];[];[]`},
	{input: "PING\r\n  set\tk  v \n", want: `["PING"];["set" "k" "v"]`},
	{input: `a"b\x41\n\q" 'c\'\n' "" "\xZ"` + "\r\n", want: `["abA\nq" "c'\\n" "" "xZ"]`},
	{input: "\"open\r\n", want: "unbalanced quotes in request"},
	{input: "'a'b\r\n", want: "unbalanced quotes in request"},
	{input: "*x\r\n", want: "invalid multibulk length"},
	{input: "*01\r\n", want: "invalid multibulk length"},
	{input: "*2147483648\r\n", want: "invalid multibulk length"},
	{input: "*2147483647\r\n$536870912\r\n", want: ""},
	{input: "*1\r\n$536870913\r\n", want: "invalid bulk length"},
	{input: "*1\r\n$99999999999999999999", want: "invalid bulk length"},
	{input: "*1\r\n$-1\r\n", want: "invalid bulk length"},
	{input: "*1\r\n$-0\r\n", want: "invalid bulk length"},
	{input: "*1\r\n:1\r\n", want: "expected '$', got ':'"},
	{input: "*1\r\n$1\r\nab\r\n", want: "expected CRLF"},
	{"*1\r\n$2\r\nab\r\n*1\r\n$3\r\n", Limits{MaxBulk: 2}, `["ab"];invalid bulk length`},
	{"*1\r\n$1\r\na\r\n*2\r\n", Limits{MaxArgs: 1}, `["a"];invalid multibulk length`},
	{"a\na b\n", Limits{MaxArgs: 1}, `["a"];invalid multibulk length`},
	{"PING\r\nPINGS", Limits{MaxInline: 4}, `["PING"];too big inline request`},
	{"*10\r\n$16384\r\n", Limits{Unauthenticated: true}, ""},
	{"*11\r\n", Limits{Unauthenticated: true}, "unauthenticated multibulk length"},
	{"*1\r\n$16385\r\n", Limits{Unauthenticated: true}, "unauthenticated bulk length"},
}

func TestRequestsParseAlikeHoweverTheyAreCut(t *testing.T) {
	for _, test := range requestCases {
		for piece := 1; piece <= len(test.input); piece++ {
			if got := strings.Join(parseAll(t, test.input, piece, test.limits), ";"); got != test.want {
				t.Fatalf("%q in pieces of %d: got %s, want %s", test.input, piece, got, test.want)
			}
		}
	}
}

func FuzzParser(f *testing.F) {
	for _, test := range requestCases {
		f.Add(test.input, uint8(0))
	}
	f.Fuzz(func(t *testing.T, input string, piece uint8) {
		whole, cut := parseAll(t, input, len(input)+1, Limits{}), parseAll(t, input, int(piece)+1, Limits{})
		if !slices.Equal(whole, cut) {
			t.Fatalf("whole: %q\ncut: %q", whole, cut)
		}
	})
}

func TestParsingAllocatesNothing(t *testing.T) {
	var parser Parser
	var cmd Command
	for _, input := range [][]byte{AppendStrings(nil, "SET", "key", strings.Repeat("v", 300)), []byte("GET key\r\n")} {
		allocations := testing.AllocsPerRun(10, func() {
			_, _ = parser.Parse(input[:len(input)-3], &Limits{}, &cmd)
			if n, _ := parser.Parse(input, &Limits{}, &cmd); n != len(input) {
				t.Fatalf("%q was not parsed", input)
			}
		})
		if allocations != 0 {
			t.Errorf("%q: %v allocations", input, allocations)
		}
	}
}

func TestCloneOutlivesItsInput(t *testing.T) {
	input := AppendStrings(nil, "SET", "key", "a longer value")
	want := string(input)
	var cmd Command
	if _, err := new(Parser).Parse(input, &Limits{}, &cmd); err != nil {
		t.Fatal(err)
	}
	clone := cmd.Clone()
	clear(input)
	if string(clone.Raw) != want || string(AppendCommand(nil, clone.Args...)) != want {
		t.Errorf("clone is %q with arguments %q", clone.Raw, clone.Args)
	}
}

func TestReaderTellsACleanEndFromATruncatedOne(t *testing.T) {
	big := strings.Repeat("x", 3*readerBufferSize)
	stream := string(AppendStrings([]byte("\r\n"), "ECHO", big))
	for tail, want := range map[string]error{"": io.EOF, "*1\r\n$4\r\nPI": io.ErrUnexpectedEOF} {
		reader := NewReader(iotest.HalfReader(strings.NewReader(stream + tail)))
		if cmd, err := reader.ReadCommand(); err != nil || string(cmd.Args[1]) != big {
			t.Fatalf("first request: %v", err)
		}
		if _, err := reader.ReadCommand(); !errors.Is(err, want) {
			t.Errorf("tail %q: %v", tail, err)
		}
	}
}

func BenchmarkParseGet(b *testing.B) {
	input := AppendStrings(nil, "GET", "key:000000012345")
	var parser Parser
	var cmd Command
	var lim Limits
	for b.Loop() {
		_, _ = parser.Parse(input, &lim, &cmd)
	}
}
