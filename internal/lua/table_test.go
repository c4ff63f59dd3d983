package lua_test

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

// The twin holds the same entries under string keys, which take none of the paths
// for integer keys.
const tableTwin = `
math.randomseed(ARGV[1])
local t, twin = {}, {}
local function set(k, v) t[k] = v twin['k' .. k] = v end
for step = 1, 3000 do
	set(math.random(-1, 24), math.random(3) > 1 and step or nil)
	local length, seen, count = #t, {}, 0
	assert((length == 0 or t[length]) and t[length + 1] == nil, 'the length is no border')
	for k = -1, 25 do assert(t[k] == twin['k' .. k], 'a value differs') end
	for _ in pairs(twin) do count = count + 1 end
	local editing = step % 20 == 0
	for k, v in pairs(t) do
		assert(not seen[k .. ''] and v == twin['k' .. k], 'a traversal repeats or invents a key')
		seen[k .. ''], count = true, count - 1
		if editing then set(k, math.random(2) > 1 and -step or nil) end
	end
	assert(count == 0, 'a traversal misses a key')
end
return 'same'`

func TestIntegerKeysBehaveLikeAnyOthers(t *testing.T) {
	newHost(t).expect(tableTwin, `"same"`, strconv.Itoa(int(testkit.Rand(t).Int32())))
}
