package sets_test

import (
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
)

func TestOnlyAFewCanonicalIntegersStayPacked(t *testing.T) {
	for excess, want := range map[string]string{"1": "intset", "-5000000000": "intset", "3 4": "hashtable", "01": "hashtable"} {
		h := enginetest.New(t)
		h.Configure(func(o *core.Options) { o.SetMaxIntsetEntries = 3 })
		h.Do("SADD s 1 2 " + excess)
		h.Expect("OBJECT ENCODING s", `"`+want+`"`)
		h.Expect("SMISMEMBER s 1 2 +2", "[1 1 0]")
	}
}

func TestAReplicaRemovesWhatSPopChose(t *testing.T) {
	primary, replica := enginetest.New(t), enginetest.New(t)
	members := make([]string, 3000)
	for i := range members {
		members[i] = "m" + strconv.Itoa(i)
	}
	for _, line := range []string{"SADD s " + strings.Join(members, " "), "SPOP s", "SPOP s 0", "SPOP s 2048", "SPOP s 900", "SPOP s 51"} {
		primary.Do(line)
		for _, effect := range primary.Effects() {
			if strings.HasPrefix(effect, "SPOP") {
				t.Fatalf("%s was propagated as it came", line)
			}
			replica.Do(effect)
		}
		replica.Expect("SORT s ALPHA", primary.Do("SORT s ALPHA"))
	}
	replica.Expect("EXISTS s", "0")
}

func TestMovingTheLastMemberAnnouncesTheSourceFirst(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("SADD from a", "1")
	h.NotifyOn("KAn")
	h.Expect("SMOVE from to a", "1")
	h.ExpectMessages("__keyspace@0__:from srem", "__keyspace@0__:from del", "__keyspace@0__:to new", "__keyspace@0__:to sadd")
}

func TestAStoreMayOverwriteItsOwnSource(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("SADD a 1 2 x", "3")
	h.Expect("SADD b 2 3", "2")
	h.Expect("SINTERSTORE a a b", "1")
	h.Expect("OBJECT ENCODING a", `"intset"`)
	h.Expect("SDIFFSTORE a a b", "0")
	h.Expect("EXISTS a", "0")
}

func TestASmallSetOfStringsCostsLittleMoreThanItsText(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("SADD s alpha bravo delta gamma omega", "5")
	if usage := h.Value("MEMORY", "USAGE", "s").Int; usage <= 0 || usage > 80 {
		t.Fatalf("25 bytes of members take %d", usage)
	}
}
