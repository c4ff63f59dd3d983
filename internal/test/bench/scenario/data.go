package scenario

import (
	"fmt"
	"math/rand/v2"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/rig"
)

const (
	// number is replaced by the key number; see load.Placeholder.
	number = "############"
	key    = "key:" + number

	connections    = 32
	deep           = 16
	valueSize      = 100
	smallValueSize = 32
	shardCount     = 3

	fillConnections = 4
)

// value starts with the key number, so a reply for the wrong key shows. The rest
// is letters that do not compress within one value.
func value(size int) string {
	random, text := rand.New(rand.NewPCG(0, 0)), []byte(number)
	for len(text) < size {
		text = append(text, byte('a'+random.IntN(26)))
	}
	return string(text)
}

func get(size int) *load.Op { return load.Command("GET", key).Bulk(value(size)) }

func set(size int) *load.Op { return load.Command("SET", key, value(size)) }

// counted is a command whose reply is some integer.
func counted(words ...string) *load.Op { return load.Command(words...).Any(resp.KindInt) }

// item is a 16-byte field or member that belongs to one key.
func item(index int) string { return fmt.Sprintf("i%04d:##########", index) }

func items(from, count int) []string {
	return repeat(count, func(i int) []string { return []string{item(from + i)} })
}

// repeat joins the words that each gives for 0 to count-1.
func repeat(count int, each func(index int) []string) (words []string) {
	for i := range count {
		words = append(words, each(i)...)
	}
	return words
}

func fillHash(fields, size int) *load.Op {
	pairs := repeat(fields, func(i int) []string { return []string{item(i), value(size)} })
	return counted(append([]string{"HSET", key}, pairs...)...)
}

func fillSet(members int) *load.Op {
	return counted(append([]string{"SADD", key}, items(0, members)...)...)
}

func fillSortedSet(members int) *load.Op {
	pairs := repeat(members, func(i int) []string { return []string{fmt.Sprint(i), item(i)} })
	return counted(append([]string{"ZADD", key}, pairs...)...)
}

// pages reads each page of a list or sorted set whose elements are element(0), element(1), ...
func pages(command string, length int, element func(index int) string) (ops []*load.Op) {
	const pageSize = 10
	for from := 0; from < length; from += pageSize {
		page := repeat(pageSize, func(i int) []string { return []string{element(from + i)} })
		ops = append(ops, load.Command(command, key, fmt.Sprint(from), fmt.Sprint(from+pageSize-1)).Array(page...))
	}
	return ops
}

// pipelined is the usual shape of a workload.
func pipelined(keys load.Keys, depth int, mix ...*load.Op) load.Workload {
	return load.Workload{Mix: mix, Keys: keys, Connections: connections, Depth: depth}
}

// fill sends op once for each key number below count.
func (t *trial) fill(s *rig.Server, op *load.Op, count int) *load.Result {
	return t.send(s, load.Workload{
		Mix: []*load.Op{op}, Keys: load.Ascending(), Connections: fillConnections, Depth: deep, Commands: count,
	})
}
