package lua_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"warmfront/internal/lua/vm"
)

func TestEndlessWorkCanBeStopped(t *testing.T) {
	h := newHost(t)
	h.stopAfter = 20
	for _, source := range []string{
		`while true do end`,
		`local function f() return f() end f()`,
		`while true do pcall(function() while true do end end) end`,
		`local function spin() while true do end end xpcall(spin, spin) return 1`,
		`coroutine.resume(coroutine.create(function() while true do end end)) return 1`,
		`for _ in coroutine.wrap(function() while true do coroutine.yield(1) end end) do end`,
		`return pcall(string.find, ('a'):rep(100), ('a*'):rep(50)..'b')`,
		`return ('('):rep(100000):gsub('%b()', '')`,
		`table.insert({}, -2^50, 1)`,
		`table.sort({1, 2}, function() while true do end end)`,
		`load(function() while true do end end) return 1`,
		`local t = {} for i = 1, 40 do t = {t, t} end return t`,
		`local t = {} for i = 1, 40 do t = {t, t} end return cjson.encode(t)`,
		`local t = {} for i = 1, 9 do t[i] = t end return cmsgpack.pack(t)`,
		`while true do redis.pcall('echo', 1) end`,
	} {
		h.expect(source, "-ERR stopped...")
		h.expect(`return 7`, "7")
	}
}

func TestEndlessAllocationIsAnError(t *testing.T) {
	h := newHost(t)
	h.maxMemory = 6 << 20
	for _, source := range []string{
		`return ('x'):rep(400e6)`,
		`local s = 'x' while true do s = s .. s end`,
		`local s = 'x' while true do pcall(function() s = s .. s end) end`,
		`local t = {} for i = 1, 1e12 do t[i] = i end`,
		`local t while true do t = {t} end`,
		`local f while true do local g = f f = function() return g end end`,
		`local s, t = ('x'):rep(1e6), {} while true do t[#t+1] = s:upper() end`,
		`local s, t = ('x'):rep(1e6), {} for i = 1, 400 do t[i] = s end return t`,
		`local s, t = ('x'):rep(1e6), {} for i = 1, 400 do t[i] = s end return table.concat(t)`,
		`local s, t = ('x'):rep(1e6), {} for i = 1, 400 do t[i] = s end return redis.call(unpack(t))`,
		`local s = ('x'):rep(1e5) return s:gsub('.', s)`,
		`return cjson.decode('[' .. ('{},'):rep(5e5) .. '1]')`,
		`return cmsgpack.unpack('\221\0\255\255\255' .. ('\144'):rep(1e6))`,
		`while true do coroutine.wrap(function() coroutine.yield() end)() end`,
	} {
		h.expect(source, "-ERR not enough memory...")
		h.expect(`return 7`, "7")
	}
	h.expect(`return ('x'):rep(2^29 + 1)`, "-ERR user_script:1: resulting string too large...")
	h.expect(`return ('xyz'):rep(2^62)`, "-ERR user_script:1: resulting string too large...")
}

func TestGarbageAndSparseKeysDoNotCountAsMemory(t *testing.T) {
	h := newHost(t)
	h.maxMemory = 6 << 20
	h.expect(`local s = ('x'):rep(1e6) for i = 1, 50 do local copy = s .. i end return 1`, "1")
	h.expect(`local all = {} for i = 1, 100 do local t = {[6e7] = 1} t[5e7] = 1 rawset(t, 4e7, 1) `+
		`table.insert(t, 3e7, 1) all[i] = t end return #all`, "100")
}

func TestEndlessRecursionIsAnError(t *testing.T) {
	h := newHost(t)
	h.expect(`local t = {} t[1] = t t[2] = t return t`, "-ERR reached lua stack limit")
	h.expect(`local t = {} t.map = {k = t} return t`, "-ERR reached lua stack limit")
	h.expect(`local function f(...) return 1 + f(...) end f(unpack({}, 1, 7000))`, "-ERR user_script:1: stack overflow...")
	h.expect(`local function f() return ('a'):gsub('a', f) end f()`, "-ERR C stack overflow...")
	h.expect(`return cmsgpack.unpack(('\145'):rep(1e5))`, "-ERR user_script:1: stack overflow...")
	h.expect(`local j = cjson.new() j.decode_max_depth(2e9) j.decode(('['):rep(1e6))`, "-ERR user_script:1: Found too many nested...")
	h.expect(`return ('a'):rep(9000):find(('a?'):rep(9000))`, "-ERR user_script:1: pattern too complex...")
	// Each level of pcall has a stack of its own, and each metamethod a Go frame.
	h.expect(`local t, n = {}, 0
		setmetatable(t, {__index = function() n = n + 1
			if n % 19000 == 0 then return pcall(function() return t.x end) end
			return t.x end})
		return t.x`, "-ERR C stack overflow...")
	h.expect(`return 7`, "7")
}

func TestSourceLimitsHoldAtTheEdge(t *testing.T) {
	h := newHost(t)
	nested := func(depth int) string { return "return " + strings.Repeat("not ", depth) + "1" }
	padded := func(length int) string { return "return 1" + strings.Repeat(" ", length-len("return 1")) }
	list := func(count int) string { return "return #{" + strings.Repeat("1,", count) + "}" }
	var constants strings.Builder
	for index := range 32000 {
		fmt.Fprintf(&constants, "%d,", index)
	}
	h.expect(nested(998), "1")
	h.expect(nested(999), "-user_script:1: chunk has too many syntax levels")
	h.expect(padded(vm.MaxSource), "1")
	h.expect(padded(vm.MaxSource+1), "-user_script: script is longer than...")
	h.expect(list(25550), "25550")
	h.expect(list(25551), "-user_script:1: too many items in a constructor")
	h.expect("return "+constants.String()+"0", "-user_script:1: constant table overflow")
	h.expect("return select('#'"+strings.Repeat(",1", 198)+")", "198")
	h.expect("return select('#'"+strings.Repeat(",1", 199)+")", "-user_script:0: register overflow...")
	h.expect("goto a ::a::", "-user_script:1: Lua 5.1 has no goto or labels")
}

func TestRunLimitsHoldAtTheEdge(t *testing.T) {
	h := newHost(t)
	for _, limit := range []struct {
		source string
		most   int
	}{
		{`local t = 1 for i = 1, ARGV[1] do t = {t} end return t`, 1000},
		{`unpack({}, 1, ARGV[1])`, vm.MaxResults - 3}, // the arguments count too
		{`cmsgpack.unpack(('\145'):rep(ARGV[1]) .. '\1')`, 4000},
		{`cjson.decode(('['):rep(ARGV[1]) .. (']'):rep(ARGV[1]))`, 1000},
		{`local j = cjson.new() j.encode_max_depth(1e9) local t for i = 1, ARGV[1] do t = {t} end j.encode(t)`, 8000},
		{`local function f(n) if n > 1 then assert(pcall(f, n - 1)) end end f(ARGV[1] + 0)`, 200},
	} {
		if got := h.eval(limit.source, strconv.Itoa(limit.most)); strings.HasPrefix(got, "-") {
			t.Errorf("%s at %d: %.200s", limit.source, limit.most, got)
		}
		h.expect(limit.source, "-ERR ...", strconv.Itoa(limit.most+1))
	}
}

func TestErrorsThatRedisCannotReportAreReplies(t *testing.T) {
	h := newHost(t)
	h.expect(`error({})`, "-ERR unknown error script: name, on @user_script:1.")
	h.expect("local t\nreturn t.x", "-ERR user_script:2: attempt to index a nil value script: name, on @user_script:2.")
	h.expect(`return string.dump(type)`, "-ERR user_script:1: string.dump is not supported...")
}

func TestSuspendedCoroutinesEndWithTheirScript(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	h := newHost(t)
	h.expect(`for i = 1, 50 do coroutine.wrap(function() coroutine.yield() end)() end return 1`, "1")
	h.expect(`coroutine.wrap(function() coroutine.yield() end)() error('x')`, "-ERR user_script:1: x...")
}

func TestLogJoinsItsArguments(t *testing.T) {
	h := newHost(t)
	h.expect(`redis.log(redis.LOG_WARNING, 'a', 1.5, {}, 'b')`, "nil")
	if want := []string{"WARN a 1.5 b"}; !slices.Equal(h.logged, want) {
		t.Errorf("logged %q, want %q", h.logged, want)
	}
}
