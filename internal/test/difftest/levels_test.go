package difftest

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/scenario"
)

// playAtLevel plays a conversation on a release, and on a storage node at its level.
func playAtLevel(t *testing.T, release testkit.Stock, text string) {
	t.Helper()
	t.Run("storage", func(t *testing.T) { playOn(t, startStorage(t, release), text) })
	t.Run(string(release), func(t *testing.T) { playOn(t, startOracle(t, release), text) })
}

func playOn(t *testing.T, server Server, text string) {
	t.Helper()
	scenario.New(t, func(string) string { return string(server) }).Play(text)
}

// Generated commands come from one client, so none of them is ever woken.
func TestAWokenStreamReadAnswersAsInRedis8(t *testing.T) {
	playAtLevel(t, testkit.Redis8, `
		a> XREAD BLOCK 0 STREAMS s +
		b? blocked_clients => 1
		b> EVAL "for i=1,2 do redis.call('XADD',KEYS[1],i,'f','v') end" 1 s => nil
		a< => [["s" [["2-0" ["f" "v"]]]]]

		b> XGROUP CREATE s g $ => OK
		a> XREADGROUP GROUP g c BLOCK 0 STREAMS s >
		b? blocked_clients => 1
		b> XINFO CONSUMERS s g => [["name" "c" "pending" 0 "idle" ... "inactive" -1]]
		b> EVAL "for i=3,1003 do redis.call('XADD',KEYS[1],i,'f','v') end" 1 s => nil
		a< => [["s" [["3-0" ["f" "v"]] ... ["1003-0" ["f" "v"]]]]]

		a> XREADGROUP GROUP g c BLOCK 0 STREAMS s >
		b? blocked_clients => 1
		b> XGROUP DESTROY s g => 1
		a< => -NOGROUP No such key 's' or consumer group 'g' in XREADGROUP with GROUP option

		b> XGROUP CREATE s g $ => OK
		a> XREADGROUP GROUP g c BLOCK 0 STREAMS s >
		b? blocked_clients => 1
		b> SET s text => OK
		a< => -WRONGTYPE ...`)
}

func TestTheLevelSetsVersionsAndLeavesNewerOptionsWorking(t *testing.T) {
	const conversation = `
		a> EVAL "return redis.REDIS_VERSION" 0 => "VERSION"
		a> FUNCTION LOAD "#!lua name=l\nlocal v=redis.REDIS_VERSION redis.register_function('f',function() return v end)" => "l"
		a> FCALL f 0 => "VERSION"
		a> ZADD z 2 m => 1
		a> ZREVRANK z m WITHSCORE => [0 "2"]
		a> XADD s 1-1 f v => "1-1"
		a> XREAD STREAMS s + => [["s" [["1-1" ["f" "v"]]]]]
		a> MSETEX 1 k a NX => 1
		a> SET k b IFEQ a => OK
		a> BITCOUNT k 0 => 3
		a> DELIFEQ k b => 1`
	for release, version := range map[testkit.Stock]string{testkit.Redis70: `"7.0.15"`, testkit.Redis8: `"7.4.0"`} {
		playOn(t, startStorage(t, release), strings.ReplaceAll(conversation, `"VERSION"`, version))
	}
}

func TestAStrayRankOptionAbortsATransactionOnlyInRedis70(t *testing.T) {
	const start = "a> MULTI => OK\na> ZRANK z m stray => "
	playAtLevel(t, testkit.Redis70, start+"-ERR wrong number of arguments for 'zrank' command\na> EXEC => -EXECABORT ...")
	playAtLevel(t, testkit.Redis8, start+"QUEUED\na> EXEC => [-ERR syntax error]")
}
