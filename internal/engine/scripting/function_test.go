package scripting_test

import (
	"strconv"
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/test/testkit"
)

func library(name, code string) string { return "#!lua name=" + name + "\n" + code }

func load(name, code string) string { return "FUNCTION LOAD " + strconv.Quote(library(name, code)) }

func constant(function, result string) string {
	return "redis.register_function('" + function + "',function() return " + result + " end) "
}

func TestFunctionsKeepTheirUpvaluesAcrossCallsAndErrors(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(load("counter", `local n=0 redis.register_function('Bump',function(keys,args) n=n+1 `+
		`if args[1] then error('no') end return {keys[1],n} end)`), `"counter"`)
	h.Expect("FCALL bump 1 k", `["k" 1]`)
	h.Expect("FCALL BUMP 0 fail", "-ERR user_function:2: no script: Bump, on @user_function:2.")
	h.Expect("SCRIPT FLUSH", "OK")
	h.Expect("FCALL bump 1 k", `["k" 3]`)
}

func TestFailedLoadOrRestoreChangesNothing(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(load("a", constant("one", "1")), `"a"`)
	h.Expect(load("b", constant("two", "2")), `"b"`)
	both := string(h.Value("FUNCTION", "DUMP").Str)
	h.Expect("FUNCTION DELETE a", "OK")
	h.Effects()
	h.Expect("FUNCTION RESTORE "+strconv.Quote(both), "-ERR Library b already exists")
	h.Expect("FUNCTION RESTORE "+strconv.Quote(both[1:])+" FLUSH", "-ERR DUMP payload version or checksum are wrong")
	check(t, h.Do("FUNCTION LOAD REPLACE "+strconv.Quote(library("b", constant("two", "3")+"x=1"))), "-ERR Error registering functions...")
	h.Expect(load("c", constant("three", "3")+constant("TWO", "3")), "-ERR Function TWO already exists")
	h.Expect(load("c", "while true do end"), "-ERR Error registering functions: ERR FUNCTION LOAD timeout")
	h.ExpectEffects()
	h.Expect("FCALL one 0", "-ERR Function not found")
	h.Expect("FCALL three 0", "-ERR Function not found")
	h.Expect("FCALL two 0", "2")
	h.Expect("FUNCTION RESTORE "+strconv.Quote(both)+" REPLACE", "OK")
	h.Expect("FCALL one 0", "1")
}

func TestLibraryChangesAreReplicated(t *testing.T) {
	h := enginetest.New(t)
	h.Expect(load("a", constant("one", "1")), `"a"`)
	h.Expect("FUNCTION DELETE a", "OK")
	h.Expect("FUNCTION FLUSH", "OK")
	h.ExpectEffects("FUNCTION LOAD "+library("a", constant("one", "1")), "FUNCTION DELETE a", "FUNCTION FLUSH")
}

func TestLoadedDataBringsItsOwnLibraries(t *testing.T) {
	h, loaded := enginetest.New(t), enginetest.New(t)
	h.Expect(load("old", constant("old", "0")), `"old"`)
	if err := loaded.Engine.NewLoader().Function([]byte(library("new", constant("new", "redis.call('incr','n')")))); err != nil {
		t.Fatal(err)
	}
	if err := h.Engine.Adopt(loaded.Engine.Engine); err != nil {
		t.Fatal(err)
	}
	h.Expect("FCALL old 0", "-ERR Function not found")
	h.Expect("FCALL new 0", "1")
	h.Expect("GET n", `"1"`)
}

func TestDumpsMoveToRedisAndBack(t *testing.T) {
	h, redis := enginetest.New(t), testkit.Dial(t, testkit.StartRedis(t).Addr())
	h.Expect(load("ours", constant("ours", "1")), `"ours"`)
	redis.Expect(load("theirs", constant("theirs", "2")), `"theirs"`)
	redis.Expect("FUNCTION RESTORE "+strconv.Quote(string(h.Value("FUNCTION", "DUMP").Str)), "OK")
	redis.Expect("FCALL ours 0", "1")
	h.Expect("FUNCTION RESTORE "+strconv.Quote(string(redis.Value("FUNCTION", "DUMP").Str))+" FLUSH", "OK")
	h.Expect("FCALL theirs 0", "2")
}

func TestBadDeclarationsAreRefusedAsRedisDoes(t *testing.T) {
	h, redis := enginetest.New(t), testkit.Dial(t, testkit.StartRedis(t).Addr())
	var lines []string
	for _, code := range []string{
		"", "x(", "error('a')", "redis.call('ping')", "local x=math", "x=1", "redis.x=1", "redis.register_function()",
		"redis.register_function(1)", "redis.register_function({},1)", "redis.register_function('a',1)",
		"redis.register_function{a=1}", "redis.register_function{}", "redis.register_function{function_name='a'}",
		"redis.register_function{function_name={}}", "redis.register_function{callback=1}", "redis.register_function{description={}}",
		"redis.register_function{flags=1}", "redis.register_function{flags={'x'}}", constant("a-", "1"), constant("a", "1") + constant("a", "1"),
		"local r=redis " + constant("late", "r.register_function('b',1)") + constant("globals", "KEYS"),
	} {
		lines = append(lines, load("l", code))
	}
	for _, source := range []string{
		"#!lua", "#!lua\n", "#!x name=a\n", "#!x name=-\n", "#!lua a=b\n", "#!lua name=a name=b\n", "#!lua name=a-\n", "#!lua \"a\n",
		"#!lua flags=x\n", "#!\n", "#!lua flags=\nreturn 1", "#!lua flags=no-writes,\n", "#!LUA\n",
	} {
		lines = append(lines, "FUNCTION LOAD "+strconv.Quote(source), eval(source))
	}
	lines = append(lines, "FCALL late 0", "FCALL globals 0", "FUNCTION RESTORE x y", "FUNCTION RESTORE x y z", "FUNCTION FLUSH a b")
	for _, line := range lines {
		words, err := testkit.Words(line)
		if err != nil {
			t.Fatal(err)
		}
		h.Expect(line, redis.Do(words...))
	}
}
