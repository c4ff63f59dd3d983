package localcache

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestEntryTableMatchesAMap(t *testing.T) {
	const keys, databases = 3000, 2
	type name struct{ db, number int }
	random, twin := testkit.Rand(t), map[name]*entry{}
	hashes := make([]Hash, keys/2) // each stands for two keys
	for i := range hashes {
		hashes[i] = Hash(random.Uint64())
	}
	var table entryTable
	for step := range 100_000 {
		n := name{random.IntN(databases), random.IntN(min(step+1, keys))}
		hash, key := hashes[n.number/2], []byte(strconv.Itoa(n.number))
		sharing := 0
		for range table.withHash(hash) {
			sharing++
		}
		for db := range databases {
			for _, number := range []int{n.number, n.number ^ 1} {
				if twin[name{db, number}] != nil {
					sharing--
				}
			}
		}
		switch e := table.find(hash, n.db, key); {
		case e != twin[n] || sharing != 0 || len(table.list) != len(twin):
			t.Fatalf("step %d: the table and the map differ on %v", step, n)
		case e == nil:
			twin[n] = &entry{hash: hash, db: n.db, key: key}
			table.add(twin[n])
		default:
			table.remove(e)
			delete(twin, n)
		}
	}
}
