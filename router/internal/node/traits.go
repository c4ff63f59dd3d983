package node

import (
	"context"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/format/rdb"
)

// Traits is what a server can hold, as far as it can be asked without a write. Its
// redis_version would not do: Valkey and storage nodes report an older one than they are.
type Traits struct {
	// Software is equal for servers of one product and minor release, with the same releases of modules.
	Software string
	// Reads is a DUMP format that it is sure to read. It may read later ones.
	Reads       rdb.Version
	FieldExpiry bool
	Functions   bool
	// Modules has those that may define types.
	Modules []string
}

// Covers reports whether a server holds whatever another does, in the form that the other gives it.
func (t Traits) Covers(other Traits) bool {
	sameFormats := t.Software == other.Software && t.Reads == other.Reads && t.FieldExpiry == other.FieldExpiry
	return (sameFormats || !other.FieldExpiry && t.Reads > other.Reads) && (t.Functions || !other.Functions) && t.HasModulesOf(other)
}

// HasModulesOf reports whether a server lacks none of another's modules.
func (t Traits) HasModulesOf(other Traits) bool {
	return !slices.ContainsFunc(other.Modules, func(name string) bool { return !slices.Contains(t.Modules, name) })
}

// Traits asks a primary or a replica. It sends commands without their arguments, which a
// server that has them answers with another error than one that does not, whatever the user's rights.
func (c *Clients) Traits(ctx context.Context, addr string) (Traits, error) {
	pipeline := c.Admin(addr).Pipeline()
	info := pipeline.Info(ctx)
	functions, fieldExpiry := pipeline.Do(ctx, "FCALL"), pipeline.Do(ctx, "HPEXPIRETIME")
	since70, since72 := pipeline.Do(ctx, "PEXPIRETIME"), pipeline.Do(ctx, "WAITAOF")
	_, _ = pipeline.Exec(ctx) // all but INFO fail
	for _, err := range []error{info.Err(), since72.Err()} {
		if err != nil && reachOf(err) != Objected {
			return Traits{}, err
		}
	}
	has := func(answer *redis.Cmd) bool { return !redis.HasErrorPrefix(answer.Err(), "unknown command") }
	t := Traits{Reads: rdb.Version62, FieldExpiry: has(fieldExpiry), Functions: has(functions)}
	if has(since72) {
		t.Reads = rdb.Version72
	} else if has(since70) {
		t.Reads = rdb.Version70
	}
	t.Software = productOf(Info(info.Val()))
	for _, module := range modulesOf(info.Val()) {
		name, _, _ := strings.Cut(module, ",")
		t.Software, t.Modules = t.Software+" "+module, append(t.Modules, name)
	}
	return t, nil
}

func productOf(info Info) string {
	for _, product := range []string{"warmfront", "valkey", "redis"} {
		if version := strings.SplitN(info.Text(product+"_version"), ".", 3); version[0] != "" {
			return product + " " + strings.Join(version[:min(len(version), 2)], ".")
		}
	}
	return ""
}

// modulesOf returns "NAME,ver=N" for each, sorted.
func modulesOf(info string) (modules []string) {
	for line := range strings.Lines(info) {
		rest, isModule := strings.CutPrefix(line, "module:name=")
		if parts := strings.Split(rest, ","); isModule && len(parts) > 1 && parts[0] != "lua" { // Valkey lists its interpreter
			modules = append(modules, parts[0]+","+parts[1])
		}
	}
	slices.Sort(modules)
	return modules
}
