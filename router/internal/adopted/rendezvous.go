package adopted

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// rendezvous is the rule of go-redis's Ring: a key goes to the server whose name,
// mixed with it, scores highest.
func rendezvous(servers []Server) (func(tag []byte) int, error) {
	names := make([]uint64, len(servers))
	for i, s := range servers {
		if s.Weight != 1 {
			return nil, fmt.Errorf("shard %s has weight %d, but placement go-redis-ring has no weights", s.Name, s.Weight)
		}
		names[i] = xxhash.Sum64String(s.Name)
	}
	return func(tag []byte) (winner int) {
		var best uint64
		hash := xxhash.Sum64(tag)
		for i, name := range names {
			if score := xorshiftStar(hash ^ name); score > best {
				winner, best = i, score
			}
		}
		return winner
	}, nil
}

// xorshiftStar is one step of Sebastiano Vigna's xorshift64* generator.
func xorshiftStar(x uint64) uint64 {
	const multiplier = 0x2545f4914f6cdd1d
	x ^= x >> 12
	x ^= x << 25
	x ^= x >> 27
	return x * multiplier
}
