package config

import (
	"errors"
	"os"
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

func storeOn(t *testing.T, text string, flags ...Pair) (*Store, string) {
	t.Helper()
	path := testkit.WriteFile(t, "test.conf", text)
	return NewStore(mustLoad(t, Storage, Sources{File: path, Flags: flags})), path
}

func mustSet(t *testing.T, store *Store, pairs ...Pair) {
	t.Helper()
	if err := store.Set(pairs...); err != nil {
		t.Fatal(err)
	}
}

func TestSetIsAllOrNothing(t *testing.T) {
	store := NewStore(Default(Storage))
	before := store.Current()
	expectError(t, store.Set(Pair{"timeout", "5"}, Pair{"maxmemory", "lots"}), "argument 'maxmemory'")
	expectError(t, store.Set(Pair{"lua-time-limit", "1"}, Pair{"busy-reply-threshold", "2"}), "duplicate parameter")
	expectError(t, store.Set(Pair{"hz", "5"}), "does not use this Redis setting")
	expectError(t, store.Set(Pair{"hot-memory", "5"}), "Unknown option")
	if store.Current() != before || before.IdleTimeout != 0 {
		t.Error("a failed Set changed the settings")
	}
}

func TestSetCannotRedirectFiles(t *testing.T) {
	store := NewStore(Default(Storage))
	for _, name := range []string{"dir", "dbfilename", "appendfilename", "appenddirname", "logfile", "pidfile", "aclfile", "unixsocket"} {
		expectError(t, store.Set(Pair{name, "x"}), "can't set")
	}
}

func TestAFailingHookUndoesTheChange(t *testing.T) {
	store := NewStore(Default(Storage))
	var seen []int64
	store.OnChange(func(_, next *Settings) error {
		seen = append(seen, next.MaxMemory)
		return nil
	})
	store.OnChange(func(_, _ *Settings) error { return errors.New("no room") })
	expectError(t, store.Set(Pair{"maxmemory", "7"}), "no room")
	if !slices.Equal(seen, []int64{7, 0}) || store.Current().MaxMemory != 0 {
		t.Errorf("the first hook saw %v, and maxmemory is %d", seen, store.Current().MaxMemory)
	}
}

func TestGetMatchesNamesAndAliasesOfTheMode(t *testing.T) {
	store := NewStore(Default(Storage))
	got := store.Get("HASH-max-*-entries", "hot-*", "user", "Port", "port")
	want := []Pair{{"Port", "6379"}, {"hash-max-listpack-entries", "512"}, {"hash-max-ziplist-entries", "512"}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !store.Has("MAXMEMORY") || NewStore(Default(Proxy)).Has("maxmemory") {
		t.Error("maxmemory must belong to storage nodes only")
	}
}

func TestReloadAppliesEditsAndKeepsTheRest(t *testing.T) {
	store, path := storeOn(t, "port 1\ntimeout 1\nmaxmemory 1\nslowlog-max-len 1", Pair{"maxclients", "5"})
	mustSet(t, store, Pair{"timeout", "7"})
	testkit.Overwrite(t, path, "port 2\ntimeout 1\nmaxmemory 2\nmaxclients 9")
	outcome, err := store.Reload()
	if err != nil || !slices.Equal(outcome.Changed, []string{"maxmemory", "slowlog-max-len"}) || !slices.Equal(outcome.NeedRestart, []string{"port"}) {
		t.Errorf("got %v, %v", outcome, err)
	}
	for name, want := range map[string]string{"port": "1", "timeout": "7", "maxmemory": "2", "maxclients": "5", "slowlog-max-len": "128"} {
		expectValue(t, store.Current(), name, want)
	}

	testkit.Overwrite(t, path, "maxmemory 3\ntimeout soon")
	_, err = store.Reload()
	expectError(t, err, "test.conf:2: timeout")
	expectValue(t, store.Current(), "maxmemory", "2")
}

func TestRewriteEditsOnlyWhatDiffers(t *testing.T) {
	store, path := storeOn(t, "# Cache\nmaxmemory 1gb\nsave 1 1\nhz 5\nsave 2 2\nSLAVE-PRIORITY 3 # low\nslaveof a 1\n", Pair{"masterauth", "from-flag"})
	mustSet(t, store, Pair{"save", ""}, Pair{"replica-priority", "4"}, Pair{"requirepass", "a \"b\"\n"})
	if err := errors.Join(store.Update(func(s *Settings) { s.ReplicaOf = HostPort{} }), os.Chmod(path, 0o640), store.Rewrite(), store.Rewrite()); err != nil {
		t.Fatal(err)
	}
	const want = "# Cache\nmaxmemory 1gb\nhz 5\nsave \"\"\nreplica-priority 4 # low\n\n" + rewriteHeading + "\nrequirepass \"a \\\"b\\\"\\x0a\"\n"
	if got := testkit.ReadFile(t, path); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("the permissions changed: %v, %v", info, err)
	}
	expectError(t, NewStore(Default(Storage)).Rewrite(), "without a config file")
}

func TestRewriteOverridesIncludedFiles(t *testing.T) {
	part := testkit.WriteFile(t, "part.conf", "timeout 2\nsave 2 2\nreplicaof a 1")
	store, path := storeOn(t, "timeout 1\ninclude "+quote(part))
	mustSet(t, store, Pair{"timeout", "3"}, Pair{"save", "3 3"})
	if err := errors.Join(store.Update(func(s *Settings) { s.ReplicaOf = HostPort{} }), store.Rewrite()); err != nil {
		t.Fatal(err)
	}
	if got, want := mustLoad(t, Storage, Sources{File: path}).Changed(), []string{"timeout 3", "save 3 3"}; !slices.Equal(got, want) {
		t.Errorf("the file now gives %q, want %q", got, want)
	}
}

func TestALiveChangeCannotContradictTheOtherSettings(t *testing.T) {
	path := testkit.WriteFile(t, "test.conf", "cluster h:1")
	store := NewStore(mustLoad(t, Proxy, Sources{File: path}))
	expectError(t, store.Set(Pair{"read-from-replicas", "yes"}), "does not go with `cluster`")
	testkit.Overwrite(t, path, "read-from-replicas yes") // sound by itself, but the cluster stays until a restart
	_, err := store.Reload()
	expectError(t, err, "does not go with `cluster`")
	expectValue(t, store.Current(), "read-from-replicas", "no")
}
