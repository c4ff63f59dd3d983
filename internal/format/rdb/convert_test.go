package rdb

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestVersionsReadOnlyTheirOwnFamily(t *testing.T) {
	for _, test := range []struct {
		server, data Version
		want         bool
	}{
		{Version70, Version62, true}, {Version70, Version72, false}, {Version74, Version72, true},
		{VersionValkey9, Version72, true}, {VersionValkey9, Version74, false}, {Version74, VersionValkey9, false},
		{13, Version74, true}, {81, VersionValkey9, true},
	} {
		if got := test.server.Reads(test.data); got != test.want {
			t.Errorf("%v reads %v: got %v", test.server, test.data, got)
		}
	}
}

func TestType22HasTheMeaningOfItsFamily(t *testing.T) {
	for version, want := range map[Version]Type{Version72: typeUnknown, Version74: TypeHashMetadataPreGA, VersionValkey9: TypeValkeyHash} {
		if p, err := OpenPayload(SealDumpAs([]byte{22, 0}, version)); err != nil || p.Layout != want || p.Version != version {
			t.Errorf("%v: got %+v, %v", version, p, err)
		}
	}
}

func TestResealChangesOnlyTheFooterOfAnIntactPayload(t *testing.T) {
	payload := SealDumpAs([]byte("\x00\x01a"), Version74)
	if got, err := Reseal(payload, Version62); err != nil || !bytes.Equal(got, SealDumpAs([]byte("\x00\x01a"), Version62)) {
		t.Errorf("got %q, %v", got, err)
	}
	payload[2]++
	if _, err := Reseal(payload, Version62); !errors.Is(err, ErrDumpEnvelope) {
		t.Errorf("a damaged payload gave %v", err)
	}
	if _, err := Reseal(SealDumpAs([]byte{byte(TypeSetListpack)}, Version72), Version70); !errors.Is(err, ErrNoLayout) {
		t.Errorf("a newer layout gave %v", err)
	}
}

func TestConvertedPayloadsMeanTheSameToEveryServer(t *testing.T) {
	servers := map[Version]*testkit.Client{}
	for version, release := range map[Version]testkit.Stock{
		Version62: testkit.Redis62, Version70: testkit.Redis70, Version74: testkit.Redis8, VersionValkey9: testkit.Valkey9,
	} {
		servers[version] = testkit.Dial(t, release.Start(t).Addr())
	}
	long := strings.Repeat("v", 100)
	for _, value := range []struct {
		make, read string
		timed      bool
	}{
		{make: "HSET k a 1 b x", read: "HMGET k a b;HLEN k"},
		{make: "SADD k a b 3", read: "SORT k ALPHA"},
		{make: "ZADD k 1.5 a -inf b 7 8", read: "ZRANGE k 0 -1 WITHSCORES"},
		{make: "RPUSH k a 12 " + strings.Repeat("p", 9000) + " z", read: "LRANGE k 0 -1"},
		{
			make: "XADD k 1-1 a b;XADD k 2-1 c d;XADD k 3-1 e f;XDEL k 3-1;XGROUP CREATE k g 0;XREADGROUP GROUP g c COUNT 1 STREAMS k >",
			read: "XRANGE k - +;XPENDING k g;XREADGROUP GROUP g c STREAMS k 0",
		},
		{make: "HSET k a 1 b 2 c 3;HPEXPIREAT k 9000000000000 FIELDS 1 b", read: "HMGET k a b c;HPEXPIRETIME k FIELDS 3 a b c", timed: true},
		{
			make: "HSET k a 1 b 2 c " + long + ";HPEXPIREAT k 9000000000007 FIELDS 1 a;HPEXPIREAT k 9000000000000 FIELDS 1 c",
			read: "HMGET k a b c;HPEXPIRETIME k FIELDS 3 a b c", timed: true,
		},
	} {
		for from, source := range servers {
			if value.timed && !from.HoldsFieldTTLs() {
				continue
			}
			runAll(source, "DEL k;"+value.make)
			payload, want := source.Value("DUMP", "k").Str, runAll(source, value.read)
			for to, target := range servers {
				converted, err := Convert(payload, to)
				if value.timed && !to.HoldsFieldTTLs() {
					if !errors.Is(err, ErrNoLayout) {
						t.Errorf("%.30s from %v to %v: got %v", value.make, from, to, err)
					}
					continue
				}
				reply := target.Do("RESTORE", "k", "0", string(converted), "REPLACE")
				if got := runAll(target, value.read); err != nil || reply != "OK" || got != want {
					t.Errorf("%.30s from %v to %v: %v, %s, %.200s, want %.200s", value.make, from, to, err, reply, got, want)
				}
			}
		}
	}
}

func runAll(client *testkit.Client, commands string) (replies string) {
	for command := range strings.SplitSeq(commands, ";") {
		replies += client.Do(strings.Fields(command)...) + ";"
	}
	return replies
}
