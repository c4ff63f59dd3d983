package config

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	shardSyntax    = "NAME=PRIMARY[,REPLICA...][,weight=N]"
	weightPrefix   = "weight="
	maxShardWeight = maxInt32 // as in twemproxy
)

// Shard is a `shard` line. An address is HOST:PORT, or the absolute path of a Unix socket.
type Shard struct {
	Name     string
	Primary  string
	Replicas []string
	Weight   int // at least 1
}

// ParseShard reads NAME=PRIMARY[,REPLICA...][,weight=N].
func ParseShard(text string) (Shard, error) {
	name, list, found := strings.Cut(text, "=")
	if !found {
		return Shard{}, fmt.Errorf("%q is not %s", text, shardSyntax)
	}
	if err := checkShardName(name); err != nil {
		return Shard{}, err
	}
	shard := Shard{Name: name, Weight: 1}
	for part := range strings.SplitSeq(list, ",") {
		if err := shard.add(part); err != nil {
			return Shard{}, fmt.Errorf("shard %s: %w", name, err)
		}
	}
	if shard.Primary == "" {
		return Shard{}, fmt.Errorf("shard %s has no address", name)
	}
	return shard, nil
}

// ParseWeight reads a shard's weight.
func ParseWeight(digits string) (int, error) {
	weight, err := parseInteger(digits, 1, maxShardWeight)
	if err != nil {
		return 0, fmt.Errorf("weight: %w", err)
	}
	return int(weight), nil
}

// HasWeight reports whether text that ParseShard accepts gives a weight.
func HasWeight(text string) bool {
	return strings.Contains(text, ","+weightPrefix) || strings.Contains(text, "="+weightPrefix)
}

// add takes one of the comma-separated parts of a shard's description.
func (s *Shard) add(part string) error {
	if digits, ok := strings.CutPrefix(part, weightPrefix); ok {
		var err error
		s.Weight, err = ParseWeight(digits)
		return err
	}
	if strings.Contains(part, "=") && !strings.HasPrefix(part, "/") {
		return fmt.Errorf("%q is not an address; a comma adds a replica, and each shard needs its own `shard`", part)
	}
	if err := checkAddress(part); err != nil && !strings.HasPrefix(part, "/") {
		return err
	}
	if s.Primary == "" {
		s.Primary = part
	} else {
		s.Replicas = append(s.Replicas, part)
	}
	return nil
}

// String gives the shard as ParseShard reads it.
func (s Shard) String() string {
	parts := append([]string{s.Primary}, s.Replicas...)
	if s.Weight > 1 {
		parts = append(parts, weightPrefix+decimal(s.Weight))
	}
	return s.Name + "=" + strings.Join(parts, ",")
}

func (s Shard) words() []string { return []string{s.String()} }

// checkShardName keeps out what would break an INFO line or a `shard` line.
func checkShardName(name string) error {
	breaks := func(r rune) bool { return !unicode.IsPrint(r) || strings.ContainsRune(` ,="'`, r) }
	if name == "" || strings.ContainsFunc(name, breaks) {
		return fmt.Errorf("%q is not a shard name: it must be printable, without spaces, commas, quotes or =", name)
	}
	return nil
}
