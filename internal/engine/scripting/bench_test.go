package scripting_test

import (
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/net/resp"
)

func BenchmarkEvalSHA(b *testing.B) {
	h := enginetest.New(b)
	h.Engine.Hooks.Propagate = nil
	h.Expect("SET lock token", "OK")
	digest := h.Value("SCRIPT", "LOAD", "if redis.call('get',KEYS[1])==ARGV[1] then return redis.call('del',KEYS[1]) end return 0")
	spec, cmd := enginetest.Command("EVALSHA", string(digest.Str), "1", "lock", "other")
	var out resp.Writer
	b.ReportAllocs()
	for b.Loop() {
		out.Buf = out.Buf[:0]
		h.Engine.Exec(&h.Client, spec, cmd, &out)
	}
}
