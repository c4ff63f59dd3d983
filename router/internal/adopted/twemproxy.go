package adopted

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"warmfront/internal/config"
)

const (
	// A server of average weight has this many ketama points, four to an MD5 digest.
	ketamaPoints    = 160
	pointsPerDigest = 4
	// maxKetamaName is the longest name that every twemproxy hashes in full.
	maxKetamaName = 80
)

func twemproxy(placement config.Placement, hashing config.Hashing, servers []Server) (Rule, error) {
	if total := totalWeight(servers); total > math.MaxUint32 {
		return Rule{}, fmt.Errorf("the weights add up to %d, which overflows in twemproxy, so its placement cannot be reproduced", total)
	}
	function := twemproxyHash(cmp.Or(hashing.Hash, config.HashFNV1a64))
	hash := func(tag []byte) uint64 {
		if len(tag) == 0 {
			return 0 // whatever the function
		}
		return uint64(function(tag))
	}
	rule := Rule{Tag: wholeKey}
	if hashing.Tag != "" {
		rule.Tag = between(hashing.Tag[0], hashing.Tag[1])
	}
	if placement == config.PlaceModula {
		owner := modula(servers)
		rule.Place = func(tag []byte) int { return owner(hash(tag)) }
		return rule, nil
	}
	points, err := ketama(servers)
	rule.Place = func(tag []byte) int { return points.owner(hash(tag)) }
	return rule, err
}

// between is Redis Cluster's rule for hash tags, with other marks.
func between(opening, closing byte) func(key []byte) []byte {
	return func(key []byte) []byte {
		if start := bytes.IndexByte(key, opening) + 1; start > 0 {
			if length := bytes.IndexByte(key[start:], closing); length > 0 {
				return key[start : start+length]
			}
		}
		return key
	}
}

// inTwemproxyOrder returns the servers' positions, shorter names first.
func inTwemproxyOrder(servers []Server) []int {
	order := make([]int, len(servers))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		a, b := servers[i].Name, servers[j].Name
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
	return order
}

func totalWeight(servers []Server) (total int) {
	for _, s := range servers {
		total += s.Weight
	}
	return total
}

// modula gives each server as many of the remainders as its weight.
func modula(servers []Server) func(hash uint64) int {
	var lastRemainders circle
	var total uint64
	for _, i := range inTwemproxyOrder(servers) {
		total += uint64(servers[i].Weight)
		lastRemainders = append(lastRemainders, point{total - 1, i})
	}
	return func(hash uint64) int { return lastRemainders.owner(hash % total) }
}

func ketama(servers []Server) (circle, error) {
	var points circle
	total := totalWeight(servers)
	for _, i := range inTwemproxyOrder(servers) {
		server := servers[i]
		if len(server.Name) > maxKetamaName {
			return nil, fmt.Errorf("shard %s: placement ketama takes names of at most %d bytes, "+
				"as versions of twemproxy differ on longer ones", server.Name, maxKetamaName)
		}
		// Every step is rounded to 32 bits, which decides whether 39.99… is 40.
		share := float32(server.Weight) / float32(total)
		digests := int(float32(float32(float32(share*ketamaPoints)/pointsPerDigest) * float32(len(servers))))
		for n := range digests {
			digest := md5.Sum(fmt.Appendf(nil, "%s-%d", server.Name, n))
			for word := range slices.Chunk(digest[:], md5.Size/pointsPerDigest) {
				points = append(points, point{uint64(binary.LittleEndian.Uint32(word)), i})
			}
		}
	}
	return points.sorted(), nil
}
