package config

import (
	"errors"
	"fmt"
	"slices"
)

// Hash names a hash function as twemproxy does.
type Hash string

// The values of placement-hash, besides "".
const (
	HashOneAtATime Hash = "one_at_a_time"
	HashMD5        Hash = "md5"
	HashCRC16      Hash = "crc16"
	HashCRC32      Hash = "crc32"
	HashCRC32a     Hash = "crc32a"
	HashFNV164     Hash = "fnv1_64"
	HashFNV1a64    Hash = "fnv1a_64"
	HashFNV132     Hash = "fnv1_32"
	HashFNV1a32    Hash = "fnv1a_32"
	HashHsieh      Hash = "hsieh"
	HashMurmur     Hash = "murmur"
	HashJenkins    Hash = "jenkins"
)

// Hashes returns every Hash.
func Hashes() []Hash {
	return []Hash{
		HashOneAtATime, HashMD5, HashCRC16, HashCRC32, HashCRC32a, HashFNV164, HashFNV1a64,
		HashFNV132, HashFNV1a32, HashHsieh, HashMurmur, HashJenkins,
	}
}

// JedisLabels says what Jedis made the points of its ring from.
type JedisLabels string

// The values of jedis-labels, besides "" for a shard's place in the list.
const (
	LabelName       JedisLabels = "name"
	LabelNameWeight JedisLabels = "name-weight"
)

// Hashing is the details of an adopted placement. It is stored with the topology.
type Hashing struct {
	Hash        Hash        `json:"hash,omitempty"`
	Tag         string      `json:"tag,omitempty"`
	JedisLabels JedisLabels `json:"jedis_labels,omitempty"`
}

// Check reports a detail that the placement does not have.
func (h Hashing) Check(placement Placement) error {
	twemproxy, jedis := placement == PlaceKetama || placement == PlaceModula, placement == PlaceJedis
	refuse := func(directive, value string) error {
		return fmt.Errorf("`%s %s` does not go with `placement %s`", directive, value, placement)
	}
	knownHash := twemproxy && slices.Contains(Hashes(), h.Hash) || jedis && h.Hash == HashMD5
	knownTag := twemproxy && checkTag(h.Tag) == nil || jedis && h.Tag == "{}"
	knownLabels := jedis && (h.JedisLabels == LabelName || h.JedisLabels == LabelNameWeight)
	switch {
	case h.Hash != "" && !knownHash:
		return refuse("placement-hash", string(h.Hash))
	case h.Tag != "" && !knownTag:
		return refuse("placement-tag", h.Tag)
	case h.JedisLabels != "" && !knownLabels:
		return refuse("jedis-labels", string(h.JedisLabels))
	}
	return nil
}

func checkTag(marks string) error {
	if marks != "" && len(marks) != 2 {
		return errors.New(`a hash tag is marked by two ASCII characters, such as "{}"`)
	}
	return nil
}

// Adoption is how a proxy stands in for the software that sharded a fleet before it.
type Adoption struct {
	Hashing             Hashing
	DefaultDB           int
	ClusterAnnounceIP   string
	ClusterAnnouncePort int
}

func (a *Adoption) directives() []directive {
	return []directive{
		declare("placement-hash", Proxy, fixed, optional(&a.Hashing.Hash, "HASH", Hashes()...), "",
			"The hash of `ketama` and `modula`, by twemproxy's name for it; empty is `fnv1a_64`. For `jedis`, empty is MurmurHash, and `md5` the other."),
		declare("placement-tag", Proxy, fixed, checked(&a.Hashing.Tag, "MARKS", checkTag), "",
			"The two characters around a hash tag for `ketama` and `modula`, or `{}` for `jedis`. Empty hashes whole keys."),
		declare("jedis-labels", Proxy, fixed, optional(&a.Hashing.JedisLabels, "name|name-weight", LabelName, LabelNameWeight), "",
			"For shards that have names in Jedis: `name` for Jedis 3, `name-weight` for 2.9. Empty goes by the order of the `shard` lines."),
		declare("default-db", Proxy, fixed, integer(&a.DefaultDB, 0, maxInt32), "0", "The database that a client is in until it sends SELECT."),
		declare("cluster-announce-ip", proxying, live, text(&a.ClusterAnnounceIP, "HOST"), "",
			"The host that `cluster-emulation` gives clients; empty is the one that each connected to."),
		declare("cluster-announce-port", proxying, live, integer(&a.ClusterAnnouncePort, 0, maxPort), "0", "The same for the port."),
	}
}

// EmulatesCluster reports whether clients are to take the server for a cluster of one node.
func (s *Settings) EmulatesCluster() bool { return s.ClusterEmulation && s.Mode != Storage }

// validateAdoption finds settings that contradict the fleet being adopted.
func (s *Settings) validateAdoption() error {
	if s.DefaultDB >= s.Databases {
		return fmt.Errorf("`default-db %d` names no database; `databases` is %d", s.DefaultDB, s.Databases)
	}
	for _, conflict := range []struct {
		directive string
		set       bool
	}{
		{"etcd", len(s.Etcd) > 0}, {"pin", len(s.Pins) > 0}, {"pin-db", len(s.DBPins) > 0}, {"placement", s.Placement != PlaceSlots},
		{"default-db", s.DefaultDB != 0}, {"read-from-replicas", s.ReadFromReplicas},
	} {
		if conflict.set && len(s.Cluster) > 0 {
			return fmt.Errorf("`%s` does not go with `cluster`, where the Redis Cluster decides which node serves a key", conflict.directive)
		}
	}
	return s.Hashing.Check(s.Placement)
}
