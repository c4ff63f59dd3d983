package difftest

import (
	"strings"

	"warmfront/internal/test/testkit"
)

// Scripts runs other families' commands from Lua, and feeds the Lua libraries
// generated input. Fixed scripts are in the corpus of package scripting.
func (catalog) Scripts() Family {
	return Family{
		Forms: []string{
			"8x EVAL <relay> 1 <key> <keyed-command> [<value>|<int>]",
			"(EVAL|EVAL_RO) <touch> 1 <string> <value>",
			"3x EVAL <arithmetic> 0 <numeral> <numeral>",
			"@redis-8 @valkey-9 3x EVAL <later-api> 1 (<list>|<zset>|<stream>) <numeral>",
			"3x EVAL <format> 0 <directive> <numeral>",
			"4x EVAL <search> 0 <subject> <lua-pattern> <index>",
			"3x EVAL <json-reader> 0 <json>",
			"2x EVAL <unpacker> 0 <bytes>",
			"2x EVAL <packer> 0 <layout> <int> <int> <value>",
			"2x EVAL <table-edits> 0 <small>...",
			"SCRIPT FLUSH [SYNC|ASYNC] ; SCRIPT EXISTS " + echoDigest + " ; EVALSHA " + echoDigest + " 0",
			"SCRIPT LOAD '" + echoScript + "' ; (EVALSHA|EVALSHA_RO) " + echoDigest + " 1 <key> <value>...",
			"FUNCTION LOAD [REPLACE] <library>",
			"3x (FCALL|FCALL_RO) (peek|POKE|shared|absent) 1 <string> <value>",
			"FUNCTION (DELETE (first|second)|LIST [LIBRARYNAME (f*|SECOND)] [WITHCODE]|STATS|KILL)",
			"FUNCTION FLUSH [SYNC|ASYNC] ; SCRIPT KILL",
		},
		Words: scriptWords(),
		Rules: map[string]Rule{
			"EVAL":    {Skip: isSpoiledScript},
			"EVAL_RO": {Skip: isSpoiledScript},
			// Redis 8.0 can crash at the next flush, having freed its Lua engine on another thread.
			"FUNCTION FLUSH": {SkipOn: map[testkit.Stock]func([]string) bool{testkit.Redis8: func(args []string) bool { return HasWord(args, "ASYNC") }}},
			"FUNCTION LIST":  Unordered(), // each generated library has one function
		},
	}
}

const (
	echoScript = "return {KEYS,ARGV}"
	echoDigest = "667538fc7bc1737be485fe688c8f39e7ddc79782"
	// scriptMark ends each generated script.
	scriptMark = " --."
)

// isSpoiledScript reports whether mutation has changed a script's text. Syntax
// errors are worded differently here.
func isSpoiledScript(args []string) bool {
	if len(args) < 3 {
		return false
	}
	return !strings.HasSuffix(args[1], scriptMark) || args[1] == strings.ToLower(args[1])
}

// guarded gives a script's body its arguments as a, b, c and d, none of them nil.
func guarded(bodies ...string) Word {
	return func(g *Gen) string {
		return "local a,b,c,d=ARGV[1] or '',ARGV[2] or '',ARGV[3] or '',ARGV[4] or '' " + g.Pick(bodies...) + scriptMark
	}
}

// joined returns a Word made of up to most pieces.
func joined(most int, pieces ...string) Word {
	return func(g *Gen) string {
		var text strings.Builder
		for range 1 + g.IntN(most) {
			text.WriteString(g.Pick(pieces...))
		}
		return text.String()
	}
}

func scriptWords() map[string]Word {
	return map[string]Word{
		"keyed-command": OneOf("GET", "APPEND", "INCRBY", "TYPE", "DEL", "RPUSH", "LPOP", "HGET", "HLEN", "SISMEMBER",
			"ZSCORE", "ZPOPMIN", "ZRANK", "XLEN", "GETBIT", "EXISTS", "NOPE"),
		"relay": guarded(
			"return redis.call(a,KEYS[1],unpack(ARGV,2))",
			"return {redis.pcall(a,KEYS[1],unpack(ARGV,2))}",
			"redis.setresp(3) return redis.call(a,KEYS[1],unpack(ARGV,2))",
			"redis.setresp(3) local r=redis.pcall(a,KEYS[1],unpack(ARGV,2)) return {type(r),r}"),
		"touch": func(g *Gen) string {
			return g.Pick("", "#!lua\n", "#!lua flags=no-writes\n", "#!lua flags=allow-oom,allow-stale\n") +
				guarded("return redis.call('GET',KEYS[1])", "return redis.call('SET',KEYS[1],a)")(g)
		},
		"numeral": func(g *Gen) string {
			return g.Pick(g.Integer(), g.Float(), joined(4, "0", "1", "9", ".", "e", "-", "+", "x", "0x", "f", " ", "p")(g))
		},
		"arithmetic": guarded( // adding 0 hides the sign of a zero, which gopher-lua drops
			"a,b=tonumber(a),tonumber(b) return a and b and {a+b+0 ..'',a*b+0 ..'',a<b,math.floor(a),redis.call('echo',a)}",
			"a,b=tonumber(a) or 0,tonumber(b) or 3 return {a%b..'',bit.tohex(a),bit.bxor(a,b),bit.rol(a,b)}",
			"return {tostring(tonumber(a,16)),cmsgpack.pack(tonumber(a)),pcall(cjson.encode,{tonumber(a),b})}"),
		"later-api": guarded(
			"return {redis.pcall('BLPOP',KEYS[1],0),redis.pcall('BZPOPMIN',KEYS[1],0),redis.pcall('BLMOVE',KEYS[1],KEYS[1],'LEFT','RIGHT',0)}",
			"return {redis.pcall('XREAD','BLOCK',0,'STREAMS',KEYS[1],'$'),redis.pcall('ZRANK',KEYS[1],'a','WITHSCORE')}",
			"return {{double=(tonumber(a) or 1)/7+0},type(os.clock()),pcall(redis.log,9,a)}"),
		"format": guarded("return {pcall(string.format,a,b)}"),
		"directive": func(g *Gen) string {
			return "%" + g.Pick("", "", "-", "+", " ", "#", "0", "+0") + g.Pick("", "1", "12") + g.Pick("", ".0", ".3", ".17") +
				g.Pick("d", "i", "u", "o", "x", "X", "e", "E", "f", "g", "G", "s", "q")
		},
		"subject": joined(8, "a", "b", "ab", "A", "1", " ", "(", ")", ".", "-", "\x00", "\xe9"),
		"lua-pattern": joined(5, "a", "b", ".", "%a", "%D", "%s", "%p", "%z", "[ab]", "[^a]", "[a-c%d]", "*", "+", "-", "?",
			"(", ")", "()", "(a*)", "(.)", "%1", "%b()", "%f[%w]", "^", "$", "%", "[", "]"),
		"search": guarded(
			"return {pcall(string.find,a,b,(tonumber(c) or 1)%9-3)}",
			"return {pcall(string.match,a,b)}",
			"return {pcall(string.gsub,a,b,'<%0%1>')}",
			"local r,f={},a:gmatch(b) for i=1,4 do r[i]={pcall(f)} end return r"),
		"json": joined(6, "[", "[", "]", "]", "{", "}", ",", ":", " ", `"k"`, `"`, `\u00e9`, `\ud83d`, `\ude00`, `\n`, `\`,
			"1", "-", "0", ".5", "e3", "true", "null", `{"k":1}`, "[1,2]"),
		"json-reader": guarded("local ok,v=pcall(cjson.decode,a) return ok and {pcall(cjson.encode,v)} or v"),
		"bytes": joined(6, "\x00", "\x01", "a", "\x81", "\x91", "\x92", "\xa1", "\xc2", "\xc3", "\xc4", "\xca", "\xcc", "\xcd",
			"\xd0", "\xd1", "\xd9", "\xdc", "\xff"),
		"unpacker": guarded("return {pcall(cmsgpack.unpack,a)}", "return {pcall(cmsgpack.unpack_one,a,1)}"),
		"layout":   joined(4, "b", "B", "h", "H", "i3", "I", "l", "L", "d", "f", "x", "s", "c2", ">", "<", "!", "!2", " "),
		"packer": guarded("local ok,s=pcall(struct.pack,a,b,c,d) return {s,select(2,pcall(struct.size,a))," +
			"ok and {pcall(struct.unpack,a,s)}}"),
		"small": Range(-9, 9),
		"table-edits": guarded("local t,n={1,2,3},0 for i,k in ipairs(ARGV) do k=tonumber(k) or 0 " +
			"if k<0 then t[-k]=nil else t[k]=i end end for k,v in pairs(t) do n=n+v end return {t,n,t[5],table.maxn(t)%99}"),
		"library": OneOf(
			"#!lua name=first\nredis.register_function{function_name='peek',flags={'no-writes'},description='reads',"+
				"callback=function(k) return redis.call('GET',k[1]) end}",
			"#!lua name=first\nlocal n=7 redis.register_function('shared',function(k,a) return {n,k,a} end)",
			"#!lua name=second\nredis.register_function('poke',function(k,a) return redis.call('APPEND',k[1],a[1]) end)",
			"#!lua name=second\nredis.register_function('Shared',function() error('raised') end)"),
	}
}
