package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// CheckSeed finds what would make a wrong first topology. Loading lets these pass,
// because the lines do not count once a topology is stored. A pin may also name one
// of the other shards.
func (f *Fleet) CheckSeed(others ...string) error {
	names := slices.Clone(others)
	for _, shard := range f.Shards {
		names = append(names, shard.Name)
	}
	known := func(line, shard string) error {
		if len(names) == 0 || slices.Contains(names, shard) {
			return nil
		}
		return fmt.Errorf("`%s %s`: there is no shard named %q; the shards are %s", line, shard, shard, strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), ", "))
	}
	var failures []error
	for _, pin := range f.Pins {
		failures = append(failures, known(fmt.Sprintf("pin %q", pin.Prefix), pin.Shard))
	}
	for _, pin := range f.DBPins {
		failures = append(failures, known("pin-db "+decimal(pin.DB), pin.Shard))
	}
	if f.MisplacedKeys != MisplacedIgnore {
		failures = append(failures, f.checkAddressesDiffer(), f.checkPinsAgree())
	}
	return errors.Join(failures...)
}

func (f *Fleet) checkAddressesDiffer() error {
	owners := map[string]string{}
	for _, shard := range f.Shards {
		for _, addr := range append([]string{shard.Primary}, shard.Replicas...) {
			switch owner, taken := owners[addr]; {
			case taken && owner == shard.Name:
				return fmt.Errorf("shard %s names %s twice; a server has one place in a fleet", owner, addr)
			case taken:
				return fmt.Errorf("shards %s and %s both name the same server, %s; a server has one place in a fleet", owner, shard.Name, addr)
			}
			owners[addr] = shard.Name
		}
	}
	return nil
}

func (f *Fleet) checkPinsAgree() error {
	for i, pin := range f.Pins {
		if at := slices.IndexFunc(f.Pins[:i], func(p Pin) bool { return p.Prefix == pin.Prefix && p.Shard != pin.Shard }); at >= 0 {
			return fmt.Errorf("the prefix %q is pinned to both %s and %s; keep one `pin`", pin.Prefix, f.Pins[at].Shard, pin.Shard)
		}
	}
	for i, pin := range f.DBPins {
		if at := slices.IndexFunc(f.DBPins[:i], func(p DBPin) bool { return p.DB == pin.DB && p.Shard != pin.Shard }); at >= 0 {
			return fmt.Errorf("database %d is pinned to both %s and %s; keep one `pin-db`", pin.DB, f.DBPins[at].Shard, pin.Shard)
		}
	}
	return nil
}
