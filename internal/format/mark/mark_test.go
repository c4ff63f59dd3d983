package mark

import "testing"

const version1 = "#!lua name=warmfront_mark_Q7V2LKD4M5XA\n" +
	`-- {"version":1,"fleet":"Q7V2LKD4M5XA","shard":"a","serial":3,"layout":"9f2c","layout_epoch":7,"shards":2}` + "\n" +
	"redis.register_function('warmfront_mark_Q7V2LKD4M5XA', function() return 1 end)\n"

func TestAVersion1MarkReadsAndWritesAsItWas(t *testing.T) {
	want := Mark{Version: 1, Fleet: "Q7V2LKD4M5XA", Shard: "a", Serial: 3, Layout: "9f2c", LayoutEpoch: 7, Shards: 2}
	if got, ok := Parse(version1); !ok || got != want {
		t.Errorf("read %+v, %t", got, ok)
	}
	if got := want.Code(); got != version1 {
		t.Errorf("wrote %s", got)
	}
}

func TestAShardsNameStaysText(t *testing.T) {
	const name = "a\n\r]]\"; error('x')"
	if got, ok := Parse(Mark{Fleet: "F", Shard: name}.Code()); !ok || got.Shard != name {
		t.Errorf("read %+v, %t", got, ok)
	}
}

func TestOtherLibrariesAreNotMarks(t *testing.T) {
	for _, code := range []string{"", "#!lua name=lib\n-- {\"version\":1,\"fleet\":\"F\"}\n", "#!lua name=warmfront_mark_F\n-- hello\n"} {
		if m, ok := Parse(code); ok {
			t.Errorf("%q reads as %+v", code, m)
		}
	}
}
