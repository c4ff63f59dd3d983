// Package adopted places keys as other software does, so that a fleet which that
// software has filled can be served with no key moved. The oddities of each rule
// are deliberate: a key is where the other software put it.
//
// A Rule is immutable, so any goroutine may use it. It keeps no key.
package adopted

import (
	"cmp"
	"fmt"
	"slices"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
)

// Server is a shard as a rule sees it.
type Server struct {
	Name   string
	Weight int
	Index  int // its place in a Jedis client's list
}

// Rule maps keys to servers.
type Rule struct {
	// Tag returns the part of a key that decides its server. It is shorter than the
	// key if the key has a hash tag.
	Tag func(key []byte) []byte
	// Place returns the position, in the list given to New, of the server for a tag.
	Place func(tag []byte) int
}

// New returns the rule of a placement other than slots.
func New(placement config.Placement, hashing config.Hashing, servers []Server) (Rule, error) {
	if err := hashing.Check(placement); err != nil {
		return Rule{}, err
	}
	if len(servers) == 0 {
		return Rule{}, fmt.Errorf("placement %s has no shards", placement)
	}
	switch placement {
	case config.PlaceKetama, config.PlaceModula:
		return twemproxy(placement, hashing, servers)
	case config.PlaceGoRedisRing:
		place, err := rendezvous(servers)
		return Rule{Tag: slot.Tag, Place: place}, err
	case config.PlaceJedis:
		return jedis(hashing, servers)
	default:
		return Rule{}, fmt.Errorf("%q is not a placement", placement)
	}
}

func wholeKey(key []byte) []byte { return key }

// circle is the points of a consistent-hash ring, in order.
type circle []point

type point struct {
	at     uint64
	server int
}

// sorted orders the points. Of two at one place, the earlier stays first and so wins.
func (c circle) sorted() circle {
	slices.SortStableFunc(c, func(a, b point) int { return cmp.Compare(a.at, b.at) })
	return c
}

// owner returns the server of the first point at or after a hash, going round.
func (c circle) owner(hash uint64) int {
	i, _ := slices.BinarySearchFunc(c, hash, func(p point, hash uint64) int { return cmp.Compare(p.at, hash) })
	return c[i%len(c)].server
}
