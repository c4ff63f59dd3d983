package adopted

import (
	"bytes"
	"fmt"
	"slices"

	"warmfront/internal/config"
)

const (
	jedisPointsPerWeight = 160
	// maxJedisWeight bounds the ring, which grows with the sum of the weights.
	maxJedisWeight = 10_000
)

// jedis is the rule of ShardedJedis. Java orders the hashes as signed numbers, which
// only turns the circle by half.
func jedis(hashing config.Hashing, servers []Server) (Rule, error) {
	if total := totalWeight(servers); total > maxJedisWeight {
		return Rule{}, fmt.Errorf("the weights add up to %d, and placement jedis takes at most %d", total, maxJedisWeight)
	}
	hash := murmur64A
	if hashing.Hash == config.HashMD5 {
		hash = func(key []byte) uint64 { return uint64(md5Word(key)) }
	}
	var points circle
	for i, server := range servers {
		for n := range jedisPointsPerWeight * server.Weight {
			points = append(points, point{hash(jedisLabel(hashing.JedisLabels, server, n)), i})
		}
	}
	slices.Reverse(points) // of two at one place, Jedis keeps the later
	points = points.sorted()
	rule := Rule{Tag: wholeKey, Place: func(tag []byte) int { return points.owner(hash(tag)) }}
	if hashing.Tag != "" {
		rule.Tag = jedisTag
	}
	return rule, nil
}

func jedisLabel(labels config.JedisLabels, server Server, n int) []byte {
	switch labels {
	case config.LabelName:
		return fmt.Appendf(nil, "%s*%d", server.Name, n)
	case config.LabelNameWeight:
		return fmt.Appendf(nil, "%s*%d%d", server.Name, server.Weight, n)
	default:
		return fmt.Appendf(nil, "SHARD-%d-NODE-%d", server.Index, n)
	}
}

// jedisTag is the first match of Jedis's pattern \{(.+?)\}. Unlike Redis Cluster's
// tag it may start with '}', and cannot hold what Java takes for the end of a line.
func jedisTag(key []byte) []byte {
	const lineEnds = "\n\r\u0085\u2028\u2029"
	for rest := key; ; {
		_, rest, _ = bytes.Cut(rest, []byte("{"))
		if len(rest) == 0 {
			return key
		}
		length := 1 + bytes.IndexByte(rest[1:], '}')
		if length == 0 {
			return key
		}
		lineEnd := bytes.LastIndexAny(rest[:length], lineEnds)
		if lineEnd < 0 {
			return rest[:length]
		}
		rest = rest[lineEnd:]
	}
}
