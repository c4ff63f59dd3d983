package lua_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"
)

// refusal wraps a library call so that its own errors give "refused". Any other
// error, such as a Go panic, is raised again.
const refusal = `
local function refused(e)
	if e:find('runtime error', 1, true) then error(e) end
	return 'refused'
end
local function same(a, b)
	if type(a) ~= 'table' or type(b) ~= 'table' then return a == b or a ~= a and b ~= b end
	for k, v in pairs(a) do if type(k) ~= 'table' and not same(v, b[k]) then return false end end
	return true
end
`

func expectHeld(t *testing.T, h *host, source string, args ...string) string {
	t.Helper()
	h.t = t
	got := h.eval(refusal+source, args...)
	if got != `"held"` && got != `"refused"` {
		t.Fatalf("%q: %s", args, got)
	}
	return got
}

func FuzzJSONSurvivesARoundTrip(f *testing.F) {
	for _, seed := range []string{
		`{"a":[1,2.5e3,null,true,{"b":"\u00e9\ud83d\ude00\n"}]}`, `[[[[`, `"\ud800"`, `"\u12`, `-`, `0x1p4`, `[1,]`, "", "\x00[",
	} {
		f.Add(seed)
	}
	h := newHost(f)
	f.Fuzz(func(t *testing.T, text string) {
		got := expectHeld(t, h, `
			local ok, value = pcall(cjson.decode, ARGV[1])
			if not ok then return refused(value) end
			local finite, once = pcall(cjson.encode, value)
			if not finite then assert(once:find('NaN or Inf')) return 'held' end
			assert(cjson.encode(cjson.decode(once)) == once)
			return 'held'`, text)
		plain := len(text) < 1000 && utf8.ValidString(text) && !strings.Contains(strings.ToLower(text), `\ud`)
		if plain && json.Valid([]byte(text)) && got != `"held"` {
			t.Fatalf("valid JSON %q was refused", text)
		}
	})
}

func FuzzMessagePackSurvivesARoundTrip(f *testing.F) {
	for _, seed := range []string{
		"\x93\x01\xa1a\x81\xa1k\xc3", "\xdd\xff\xff\xff\xff", "\xdb\xff\xff\xff\xff", "\xcb\x7f\xf8\x00\x00\x00\x00\x00\x01",
		"\x81\xc0\x01", "\xd3\x80\x00\x00\x00\x00\x00\x00\x00", "\xc1", "\x92\xc0\x02", "",
	} {
		f.Add(seed)
	}
	h := newHost(f)
	f.Fuzz(func(t *testing.T, data string) {
		expectHeld(t, h, `
			local ok, next, value = pcall(cmsgpack.unpack_one, ARGV[1])
			if not ok then return refused(next) end
			assert(next == -1 or next > 0 and next < #ARGV[1])
			-- Packing cuts off what is nested deeper than 16, so compare from the copy's side.
			assert(same(cmsgpack.unpack(cmsgpack.pack(value)), value))
			return 'held'`, data)
	})
}

func FuzzStructStaysInsideItsData(f *testing.F) {
	f.Add(">bHi3", "\x01\x02\x03\x04\x05\x06")
	f.Add("!4bdxs", strings.Repeat("\x00", 20))
	f.Add("Bc0", "\x02abc")
	f.Add("bc0", "\xffabc")
	f.Add("i32c99999999999", strings.Repeat("x", 40))
	f.Add("!0i0", "")
	h := newHost(f)
	f.Fuzz(func(t *testing.T, layout, data string) {
		expectHeld(t, h, `
			local results = {pcall(struct.unpack, ARGV[1], ARGV[2])}
			if not table.remove(results, 1) then return refused(results[1]) end
			local used = table.remove(results) - 1
			assert(used >= 0 and used <= #ARGV[2])
			local fixed, size = pcall(struct.size, ARGV[1])
			if fixed then assert(size == used and #struct.pack(ARGV[1], unpack(results)) == used) end
			return 'held'`, layout, data)
	})
}

func FuzzPatternsMatchInsideTheSubject(f *testing.F) {
	for _, seed := range []string{"(a*(.)%w(%s*))", "%b()", "%f[%a]", "[]-%", "[^%]]-$", "()%1", "^(", "[a-%]"} {
		f.Add(seed, "aa (b) ]-")
	}
	h := newHost(f)
	h.stopAfter = 50
	f.Fuzz(func(t *testing.T, pattern, subject string) {
		h.t = t
		got := h.eval(refusal+`
			local ok, copy = pcall(string.gsub, ARGV[2], ARGV[1], '%0')
			if not ok then return refused(copy) end
			return copy == ARGV[2] and 'held'`, pattern, subject)
		if got != `"held"` && got != `"refused"` && !strings.HasPrefix(got, "-ERR stopped") {
			t.Fatalf("%q on %q: %s", pattern, subject, got)
		}
	})
}

func FuzzAnySourceGivesOneReply(f *testing.F) {
	for _, seed := range []string{
		"local a,b={[2]=1,...},2 a[b],b=b..1,a return a", "for k in next,{1} do break end", "function a.b:c() end", "return 1e", "--[[",
	} {
		f.Add(seed)
	}
	h := newHost(f)
	h.stopAfter = 5
	f.Fuzz(func(t *testing.T, source string) {
		h.t = t
		if got := h.eval(source); strings.Contains(got, "runtime error") && !strings.Contains(source, "runtime") {
			t.Fatalf("%q: %s", source, got)
		}
	})
}
