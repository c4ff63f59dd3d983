package input

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"warmfront/internal/net/resp"
)

func TestASpareCommandPinsNoInput(t *testing.T) {
	request := func(args int) string {
		return string(resp.AppendStrings(nil, slices.Repeat([]string{"word"}, args)...))
	}
	for name, batch := range map[string]string{
		"a long request":               request(100),
		"a request too long to reuse":  request(10000),
		"a long and a short request":   request(100) + request(2),
		"a long and a partial request": request(100) + request(50)[:300],
		"a long and a bad request":     request(100) + request(50)[:304] + "!",
	} {
		var pool Pool
		var parser resp.Parser
		in, cmd := []byte(batch), pool.Take()
		input := weak.Make(&in[0])
		for n := 1; n > 0; in = in[n:] {
			n, _ = parser.Parse(in, &resp.Limits{}, cmd)
		}
		pool.Return(cmd)
		if runtime.GC(); input.Value() != nil {
			t.Errorf("the input is still reachable after %s", name)
		}
		runtime.KeepAlive(&pool)
	}
}
