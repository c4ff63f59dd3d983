package command

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
)

// Catalog is the commands that one server knows: the table's, and those that it has learnt
// from its shards. The zero value has learnt none. One goroutine may Add while any others read.
type Catalog struct {
	current atomic.Pointer[map[string]*Spec] // by name, subcommands too
}

func (c *Catalog) learnt() map[string]*Spec {
	if current := c.current.Load(); current != nil {
		return *current
	}
	return nil
}

// Add takes commands from Learn. They replace those of the same names.
func (c *Catalog) Add(specs []*Spec) {
	next := map[string]*Spec{}
	maps.Copy(next, c.learnt())
	for _, spec := range specs {
		next[spec.Name] = spec
		for _, subcommand := range spec.Subcommands {
			next[subcommand.Name] = subcommand
		}
	}
	c.current.Store(&next)
}

// Lookup is the package's Lookup, with the learnt commands.
func (c *Catalog) Lookup(args [][]byte) *Spec {
	if spec := Lookup(args); spec != nil || len(args) == 0 {
		return spec
	}
	spec := c.find(string(args[0]))
	switch {
	case spec == nil || spec.Parent != nil:
		return nil
	case spec.Subcommands == nil || len(args) == 1:
		return spec
	}
	return c.find(spec.Name + "|" + string(args[1]))
}

// ByName is the package's ByName, with the learnt commands.
func (c *Catalog) ByName(name string) *Spec {
	if spec := ByName(name); spec != nil {
		return spec
	}
	return c.find(name)
}

func (c *Catalog) find(name string) *Spec {
	// Only ASCII letters may be folded, or the shard would not take the name for the same command.
	if spec := c.learnt()[strings.ToLower(name)]; spec != nil && IsWord([]byte(name), spec.Name) {
		return spec
	}
	return nil
}

// All is the package's All, and then the learnt commands that can be used, by name.
func (c *Catalog) All() iter.Seq[*Spec] {
	specs, learnt := slices.Collect(All()), c.learnt()
	for _, name := range slices.Sorted(maps.Keys(learnt)) {
		if learnt[name].Absent == "" {
			specs = append(specs, learnt[name])
		}
	}
	return slices.Values(specs)
}

// Categories lists the ACL categories: the table's, and then those of the shards' modules.
func (c *Catalog) Categories() []string {
	known := AllCategories.Names()
	var added []string
	for _, spec := range c.learnt() {
		added = append(added, spec.learnt.categories...)
	}
	added = slices.DeleteFunc(added, func(name string) bool { return slices.Contains(known, name) })
	slices.Sort(added)
	return append(known, slices.Compact(added)...)
}
