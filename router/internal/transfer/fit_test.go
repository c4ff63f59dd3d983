package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// release is a kind of server.
type release struct {
	name      string
	start     stack.Kind
	fieldTTLs bool
}

var (
	storage = release{"storage", stack.Storage, true}
	redis62 = release{"redis-6.2", stack.Stock(testkit.Redis62), false}
	redis70 = release{"redis-7.0", stack.Stock(testkit.Redis70), false}
	redis8  = release{"redis-8", stack.Stock(testkit.Redis8), true}
	valkey9 = release{"valkey-9", stack.Stock(testkit.Valkey9), true}
)

func between(t *testing.T, from, to release, flags ...string) *pair {
	addrs := []string{from.start(t), to.start(t, flags...)}
	return &pair{T: t, addrs: addrs, from: testkit.Dial(t, addrs[0]), to: testkit.Dial(t, addrs[1])}
}

// eachWay runs a test from each of some releases to each, or in a quick run only to the next.
func eachWay(t *testing.T, releases []release, test func(p *pair, from, to release)) {
	for i, from := range releases {
		for j, to := range releases {
			if testkit.Long() || j == (i+1)%len(releases) {
				t.Run(from.name+" to "+to.name, func(t *testing.T) { test(between(t, from, to), from, to) })
			}
		}
	}
}

func (p *pair) prepare(lines ...string) {
	p.Helper()
	for _, line := range lines {
		words, _ := testkit.Words(line)
		if reply := p.from.Do(words...); strings.HasPrefix(reply, "-") {
			p.Fatalf("%s: %s", line, reply)
		}
	}
}

// moveAll returns the keys that had to stay. It requires that a check foretells each, and no other.
func (p *pair) moveAll(t *transfer.Transfer) (misfits []string) {
	p.Helper()
	var keys, foretold []string
	for _, key := range p.from.Value("KEYS", "*").Elems {
		keys = append(keys, string(key.Str))
	}
	slices.Sort(keys)
	keys = slices.DeleteFunc(keys, transfer.IsHidden)
	note := func(list *[]string, err error) {
		if misfit, ok := errors.AsType[*transfer.Misfit](err); ok {
			*list = append(*list, misfit.Key)
		} else if err != nil {
			p.Fatal(err)
		}
	}
	checker := transfer.Checker{From: t.From, To: t.To, Fit: &transfer.Fit{Limits: t.Fit.Limits, DropFieldTTLs: t.Fit.DropFieldTTLs}}
	for _, key := range keys {
		note(&foretold, checker.Check(p.Context(), []string{key}))
	}
	_, large, err := t.Move(p.Context(), keys)
	if err != nil {
		p.Fatal(err)
	}
	for _, key := range slices.Sorted(slices.Values(large)) {
		note(&misfits, t.MoveLarge(p.Context(), key))
	}
	if !slices.Equal(misfits, foretold) {
		p.Errorf("%q stayed, and the check found %q", misfits, foretold)
	}
	for _, key := range keys {
		stayed := slices.Contains(misfits, key)
		if onFrom, listed := p.from.Do("EXISTS", key) == "1", p.to.Do("SISMEMBER", transfer.Received(round), key) == "1"; onFrom != stayed || stayed && listed {
			p.Errorf("%s had to stay: %t; is on the source: %t; is listed as received: %t", key, stayed, onFrom, listed)
		}
	}
	p.to.Expect("KEYS "+transfer.PartialPrefix+"[A-Z0-9]*", "[]")
	return misfits
}

func (p *pair) expectMisfits(t *transfer.Transfer, want ...string) {
	p.Helper()
	if got := p.moveAll(t); !slices.Equal(got, want) {
		p.Fatalf("%q had to stay, want %q", got, want)
	}
}

func answers(client *testkit.Client, lines []string) (replies []string) {
	for _, line := range lines {
		words, _ := testkit.Words(line)
		replies = append(replies, line+" = "+client.Do(words...))
	}
	return replies
}

func (p *pair) expectAnswers(client *testkit.Client, lines, want []string) {
	p.Helper()
	for i, got := range answers(client, lines) {
		if got != want[i] {
			p.Errorf("got %.300s\nwant %.300s", got, want[i])
		}
	}
}

// The hash large is over 2 MB. Every other field of it expires, each at its own time.
const (
	fillLarge   = `EVAL "for i=1,2500 do redis.call('HSET',KEYS[1],'f'..i,string.rep('x',1000)..i) end" 1 large`
	expireLarge = `EVAL "for i=1,2500,2 do redis.call('HPEXPIREAT',KEYS[1],string.format('4%012d',i),'FIELDS',1,'f'..i) end" 1 large`
	readLarge   = `EVAL "local all='' for i=1,2500 do all=redis.sha1hex(all..redis.call('HGET',KEYS[1],'f'..i)..redis.call('HPEXPIRETIME',KEYS[1],'FIELDS',1,'f'..i)[1]) end return all" 1 large`
)

func TestEveryValueMovesBetweenAnyTwoReleases(t *testing.T) {
	eachWay(t, []release{storage, redis8, valkey9, redis70, redis62}, func(p *pair, _, _ release) {
		p.prepare(`SET text "a\x00\xff" EX 5000`, "SET number 12", "RPUSH list a 1 b", "HSET hash f v 1 2", "SADD set b a", "SADD numbers 2 1",
			"ZADD zset 1.5 a inf b 3 c", "PFADD hll a b", "XADD stream 1-1 f v", "XADD stream 2-1 g w", "XADD stream 3-1 f x", "XADD stream 9-1 f y", "XDEL stream 9-1",
			"XGROUP CREATE stream g 0", "XGROUP CREATE stream late $", "XREADGROUP GROUP g first COUNT 2 STREAMS stream >", "XGROUP CREATECONSUMER stream g idle",
			"XCLAIM stream g second 0 2-1 TIME 1000000 RETRYCOUNT 5", "XGROUP CREATE empty g $ MKSTREAM", "EXPIRE stream 5000")
		reads := []string{
			"MGET text number", "LRANGE list 0 -1", "HGETALL hash", "SORT set ALPHA", "SMEMBERS numbers", "ZRANGE zset 0 -1 WITHSCORES", "PFCOUNT hll",
			"XRANGE stream - +", "XPENDING stream g", "XPENDING empty g", "TTL hash",
			`EVAL "local p=redis.call('XPENDING',KEYS[1],'g','IDLE',1000000000,'-','+',9) return {#p,p[1][1],p[1][2],p[1][4]}" 1 stream`,
			`EVAL "local n={} for i,c in ipairs(redis.call('XINFO','CONSUMERS',KEYS[1],'g')) do n[i]={c[2],c[4]} end return n" 1 stream`,
		}
		want := answers(p.from, reads)
		p.expectMisfits(p.open(0, at("", nil)))
		p.expectAnswers(p.to, reads, want)
		p.to.Expect("PERSIST text", "1")
		p.to.Expect("PERSIST stream", "1")
		p.to.Expect("XREADGROUP GROUP g first STREAMS stream >", `[["stream" [["3-1" ["f" "x"]]]]]`)
		p.to.Expect("XADD stream 9-1 f y", "-ERR The ID specified in XADD is equal or smaller...")
		if calls := p.to.Info("commandstats", "cmdstat_renamenx"); calls != "" {
			p.Errorf("small keys went one by one: %s", calls)
		}
	})
}

func TestFieldsKeepTheirDeadlinesOrTheirHashStays(t *testing.T) {
	test := func(p *pair, from, to release) {
		if !from.fieldTTLs {
			p.Skip("it has no such hashes")
		}
		p.prepare("HSET plain a 1", "HSET small a 1 b 2", "HPEXPIREAT small 4000000000123 FIELDS 1 a", "EXPIRE small 5000",
			"HSET table a "+strings.Repeat("x", 100)+" b 2", "HPEXPIREAT table 4000000000456 FIELDS 1 b", fillLarge, expireLarge)
		reads := []string{"HPEXPIRETIME small FIELDS 2 a b", "HMGET small a b", "HPEXPIRETIME table FIELDS 2 a b", "HLEN large", readLarge}
		want, way := answers(p.from, reads), p.open(0, at("", nil))
		if to.fieldTTLs {
			p.expectMisfits(way)
			p.expectAnswers(p.to, reads, want)
		} else {
			p.expectMisfits(way, "large", "small", "table")
			p.expectAnswers(p.from, reads, want)
			way.Fit = &transfer.Fit{DropFieldTTLs: true}
			p.expectMisfits(way)
			p.to.Expect("HMGET small a b", `["1" "2"]`)
			p.to.Expect("HLEN large", "2500")
		}
		p.to.Expect("PERSIST small", "1")
		p.to.Expect("TTL large", "-1")
	}
	eachWay(t, []release{redis8, storage, valkey9}, test)
	for _, from := range []release{storage, redis8, valkey9}[:testkit.Size(1, 3)] {
		for _, to := range []release{redis70, redis62}[:testkit.Size(1, 2)] {
			t.Run(from.name+" to "+to.name, func(t *testing.T) { test(between(t, from, to), from, to) })
		}
	}
}

func TestADeadlineBeyondTheDestinationsLatestIsNotCutShort(t *testing.T) {
	for _, to := range []release{redis8, storage} {
		p := between(t, valkey9, to)
		p.prepare("HSET far a 1", "HPEXPIREAT far 9000000000000000 FIELDS 1 a", "HSET later a 1", "HPEXPIREAT later 100000000000000 FIELDS 1 a",
			"HSET near a 1", "HPEXPIREAT near 70000000000000 FIELDS 1 a")
		p.expectMisfits(p.open(0, at("", nil)), "far", "later")
		p.to.Expect("HPEXPIRETIME near FIELDS 1 a", "[70000000000000]")
	}
}

func TestFieldsMayExpireWhileTheirHashIsCopied(t *testing.T) {
	eachWay(t, []release{redis8, storage, valkey9}, func(p *pair, _, _ release) {
		p.prepare(fillLarge, expireLarge)
		expired, aborted := "", false
		p.expectMisfits(p.open(0, func(command []string) error {
			switch {
			case command[0] == "HPEXPIRETIME" && len(command) > 5 && expired == "": // between the reading of its value and of its expiry
				expired = command[4]
				p.from.Expect("HPEXPIRE large 0 FIELDS 1 "+expired, "[2]")
			case command[0] == "HDEL" && !aborted: // in the copy, which is watched
				aborted = true
				gone := "f1"
				if expired == gone {
					gone = "f3"
				}
				p.to.Expect("HPEXPIRE "+command[1]+" 0 FIELDS 1 "+gone, "[2]")
			}
			return nil
		}))
		p.to.Expect("HEXISTS large "+expired, "0")
		p.to.Expect("HLEN large", "2498")
	})
}

func TestAHashWhoseCopyLosesItsBeginningStays(t *testing.T) {
	p := between(t, redis8, redis8)
	p.prepare(fillLarge, expireLarge)
	writes := 0
	err := p.open(0, func(command []string) error {
		if command[0] == "HSET" {
			if writes++; writes == 3 {
				p.to.Expect("DEL "+command[1], "1")
			}
		}
		return nil
	}).MoveLarge(t.Context(), "large")
	if err == nil || !strings.Contains(err.Error(), "evicted") {
		t.Fatalf("got %v", err)
	}
	p.from.Expect("HLEN large", "2500")
	p.to.Expect("DBSIZE", "0")
}

// ahead is a connection to a server whose clock reads later than it is.
type ahead struct {
	node.Conn
	by time.Duration
}

func (a ahead) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	replies, err := a.Conn.Do(ctx, commands...)
	if err == nil && commands[0][0] == "TIME" {
		seconds, _ := strconv.ParseInt(string(replies[0].Elems[0].Str), 10, 64)
		replies[0].Elems[0].Str = strconv.AppendInt(nil, seconds+int64(a.by.Seconds()), 10)
	}
	return replies, err
}

func TestAFieldKeepsItsTimeToLiveWhereClocksDiffer(t *testing.T) {
	for _, skew := range []time.Duration{time.Hour, -time.Hour} {
		p := between(t, redis8, redis8)
		p.prepare("HSET small a 1 b 2", "HPEXPIREAT small 4000000000000 FIELDS 1 a")
		way := p.open(0, at("", nil))
		way.To = ahead{way.To, skew}
		p.expectMisfits(way)
		deadlines := p.to.Value("HPEXPIRETIME", "small", "FIELDS", "2", "a", "b").Elems
		if late := deadlines[0].Int - 4000000000000 - skew.Milliseconds(); late < 0 || late > testkit.Patience.Milliseconds() || deadlines[1].Int != -1 {
			t.Errorf("with a skew of %v the deadlines are %d and %d", skew, deadlines[0].Int, deadlines[1].Int)
		}
	}
}

func TestAModulesKeyMovesWholeToAServerWithTheModule(t *testing.T) {
	fill := []string{
		"VADD small VALUES 2 1 2 a SETATTR {}", "VADD small VALUES 2 2 1 b", "EXPIRE small 5000",
		`EVAL "for i=1,30 do redis.call('VADD',KEYS[1],'VALUES',2,i,1,'e'..i,'SETATTR','\"'..string.rep('x',100000)..'\"') end" 1 large`,
	}
	reads := []string{"VSIM small VALUES 2 1 2 WITHSCORES", "VGETATTR small a", "VCARD large", "VGETATTR large e7"}
	for _, to := range []release{redis8, valkey9, storage, redis70, redis62}[:testkit.Size(3, 5)] {
		p := between(t, redis8, to)
		p.prepare(fill...)
		want, way := answers(p.from, reads), p.open(0, at("", nil))
		if to.name != redis8.name {
			p.expectMisfits(way, "large", "small")
			p.expectAnswers(p.from, reads, want)
			continue
		}
		way.Fit = &transfer.Fit{Limits: topology.Limits{Version: rdb.Version72, NoModules: true}}
		p.expectMisfits(way, "large", "small")
		way.Fit = new(transfer.Fit)
		p.expectMisfits(way)
		p.expectAnswers(p.to, reads, want)
		p.to.Expect("PERSIST small", "1")
	}
}

func TestAStreamThatIsTooLongForOneCommandStays(t *testing.T) {
	p := between(t, storage, storage, "--proto-max-bulk-len", "1mb")
	p.prepare("XADD short 1-1 f v", `EVAL "for i=1,600 do local t={} for j=1,60 do t[j]=redis.sha1hex(i..':'..j) end redis.call('XADD',KEYS[1],i,'f',table.concat(t)) end" 1 stream`)
	p.expectMisfits(p.open(0, at("", nil)), "stream")
	p.to.Expect("CONFIG SET proto-max-bulk-len 8mb", "OK")
	p.expectMisfits(p.open(0, at("", nil)))
	p.to.Expect("XLEN stream", "600")
}

func TestKeysOfOneReleaseCostNoRoundTripOfTheirOwn(t *testing.T) {
	p := between(t, redis8, redis8)
	way := p.open(0, at("", nil))
	trips := 0
	way.From, way.To = counted{way.From, &trips}, counted{way.To, &trips}
	move := func(prefix string, count int) int {
		var keys []string
		for i := range count {
			key := fmt.Sprint(prefix, i)
			keys = append(keys, key)
			p.prepare("HSET "+key+" a 1", "HEXPIRE "+key+" 5000 FIELDS 1 a")
		}
		trips = 0
		if moved, _, err := way.Move(t.Context(), keys); err != nil || moved != count {
			t.Fatalf("moved %d keys: %v", moved, err)
		}
		return trips
	}
	move("first", 1)
	if one, many := move("one", 1), move("many", 100); one > 7 || many > 8 {
		t.Errorf("one key took %d round trips, and a hundred %d", one, many)
	}
}

func TestFieldsAreNotAskedAboutOnAServerWhereNoneExpires(t *testing.T) {
	for _, kind := range []release{storage, redis8, valkey9} {
		p := between(t, kind, storage)
		p.prepare(fillLarge)
		p.expectMisfits(p.open(0, at("", nil)))
		if calls := p.from.Info("commandstats", "cmdstat_hpexpiretime"); calls != "" {
			t.Errorf("%s was sent HPEXPIRETIME: %s", kind.name, calls)
		}
	}
}

type counted struct {
	node.Conn
	trips *int
}

func (c counted) Do(ctx context.Context, commands ...[]string) ([]resp.Value, error) {
	*c.trips++
	return c.Conn.Do(ctx, commands...)
}

func TestCopiesInAnotherFormatAreKnownAsEqual(t *testing.T) {
	for _, to := range []release{valkey9, redis62} {
		p := between(t, redis8, to)
		p.prepare("XADD stream 1-1 f v", "XGROUP CREATE stream g 0", "XREADGROUP GROUP g c STREAMS stream >", "HSET hash a 1 b 2", "HEXPIRE hash 5000 FIELDS 1 a")
		way, names := p.open(0, at("", nil)), []transfer.Name{{From: "stream", To: "stream"}, {From: "hash", To: "hash"}}
		for _, outcome := range []transfer.Outcome{transfer.Copied, transfer.Equal} {
			want := []transfer.Outcome{outcome, outcome}
			if !to.fieldTTLs {
				want[1] = transfer.Unfit
			}
			if got, misfit, err := transfer.Copy(t.Context(), way.From, way.To, way.Fit, names); err != nil || !slices.Equal(got, want) || (misfit == nil) != to.fieldTTLs {
				t.Fatalf("to %s got %v, %v and %v, want %v", to.name, got, misfit, err, want)
			}
		}
	}
}

func TestAHashIsTheSameWithoutFieldsThatWereDueButNotWithoutOthers(t *testing.T) {
	p := between(t, redis8, redis8)
	p.prepare("HSET h due 1 later 2 never 3", "HEXPIRE h 5000 FIELDS 1 later", "HPEXPIRE h 200 FIELDS 1 due")
	from := p.open(0, at("", nil)).From
	read := func() transfer.Content {
		content, err := transfer.ReadContent(t.Context(), from, "h")
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	before := read()
	if p.from.Await("HEXISTS h due", "0"); !before.Same(read()) {
		t.Error("a field's expiry counts as a change")
	}
	if p.prepare("HDEL h later"); before.Same(read()) {
		t.Error("a field's deletion counts as no change")
	}
}
