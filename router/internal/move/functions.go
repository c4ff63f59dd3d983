package move

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"warmfront/internal/format/mark"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// copyFunctions gives each destination the libraries of the sources, which may be
// the last to have them. One that refuses is stalled.
func (u *turn) copyFunctions(ctx context.Context) error {
	libraries := map[int]map[string]string{} // by shard and name
	for _, shard := range u.present(u.involved(u.openPairs())) {
		err := u.on(ctx, shard, 0, func(conn node.Conn) (err error) {
			libraries[shard], err = listLibraries(ctx, conn)
			return err
		})
		if err != nil {
			return err
		}
	}
	for _, pair := range u.openPairs() {
		for _, name := range slices.Sorted(maps.Keys(libraries[pair.From])) {
			if _, has := libraries[pair.To][name]; has || u.isAway(pair.To) {
				continue
			}
			err := u.with(ctx, pair.To, 0, func(conn node.Conn) error {
				if u.t.Move.Limits[u.name(pair.To)].NoFunctions {
					return errOlderReplica
				}
				_, err := node.Ask(ctx, conn, "FUNCTION", "LOAD", libraries[pair.From][name])
				return err
			})
			if libraries[pair.To][name] = libraries[pair.From][name]; err != nil {
				u.stalls[u.name(pair.To)] = fmt.Sprintf("cannot load the library %.64q on shard %s: %v", name, u.name(pair.To), err)
			}
		}
	}
	return ctx.Err()
}

var errOlderReplica = errors.New("one of its replicas has no functions")

// LibraryError is a library that a server cannot load.
type LibraryError struct {
	Name  string
	Cause error
}

func (e *LibraryError) Error() string { return fmt.Sprintf("library %.64q: %v", e.Name, e.Cause) }

var libraryName = regexp.MustCompile(`(?i)["']?\bname=\S+`)

// TryLibraries loads each library that a destination lacks under another name, and deletes it in the same transaction.
func TryLibraries(ctx context.Context, from, to node.Conn, limits topology.Limits) error {
	given, err := listLibraries(ctx, from)
	if err != nil || len(given) == 0 {
		return err
	}
	present, err := listLibraries(ctx, to)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, has := present[name]; has {
			continue
		}
		if limits.NoFunctions {
			return &LibraryError{name, errOlderReplica}
		}
		header, body, _ := strings.Cut(given[name], "\n")
		alias := "trial_" + rand.Text()
		load := []string{"FUNCTION", "LOAD", libraryName.ReplaceAllString(header, "name="+alias) + "\n" + body}
		replies, err := to.Do(ctx, []string{"MULTI"}, load, []string{"FUNCTION", "DELETE", alias}, []string{"EXEC"})
		if err != nil {
			return err
		}
		result := replies[1]
		if results := replies[3].Elems; len(results) > 0 {
			result = results[0]
		}
		switch {
		case node.Refuses(result, "unknown command"):
			return &LibraryError{name, errors.New("it has no functions")}
		case result.IsError() && !node.Refuses(result, "OOM "): // which is another check's
			return &LibraryError{name, node.Check(load, result)}
		}
	}
	return nil
}

// listLibraries returns the code of the clients' libraries. A server that refuses the
// question is too old to have any.
func listLibraries(ctx context.Context, conn node.Conn) (map[string]string, error) {
	replies, err := conn.Do(ctx, []string{"FUNCTION", "LIST", "WITHCODE"})
	if err != nil {
		return nil, err
	}
	code := map[string]string{}
	for _, library := range replies[0].Elems {
		if name := field(library, "library_name"); !mark.IsLibrary(name) {
			code[name] = field(library, "library_code")
		}
	}
	return code, nil
}

func field(pairs resp.Value, name string) string {
	for i := 0; i+1 < len(pairs.Elems); i += 2 {
		if string(pairs.Elems[i].Str) == name {
			return string(pairs.Elems[i+1].Str)
		}
	}
	return ""
}
