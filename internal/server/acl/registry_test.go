package acl

import (
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func openRegistry(args ...string) (*Registry, error) {
	s, err := config.FromArgs(config.Storage, args...)
	if err != nil {
		return nil, err
	}
	return New(config.NewStore(s), new(command.Catalog))
}

func newRegistry(t *testing.T, args ...string) *Registry {
	t.Helper()
	registry, err := openRegistry(args...)
	if err != nil {
		t.Fatal(err)
	}
	return registry
}

func setUser(t *testing.T, registry *Registry, name string, words ...string) {
	t.Helper()
	if err := registry.SetUser(name, words...); err != nil {
		t.Fatal(err)
	}
}

func expectLogin(t *testing.T, registry *Registry, name, password string, want bool) {
	t.Helper()
	if got := registry.Authenticate(name, password) != nil; got != want {
		t.Errorf("login of %s with %q: got %v, want %v", name, password, got, want)
	}
}

func TestTheDefaultUserFollowsRequirepass(t *testing.T) {
	registry := newRegistry(t, "--requirepass", "one")
	expectLogin(t, registry, "default", "one", true)
	expectLogin(t, registry, "default", "", false)
	for _, password := range []string{"two words", ""} {
		if err := registry.store.Set(config.Pair{Name: "requirepass", Value: password}); err != nil {
			t.Fatal(err)
		}
		expectLogin(t, registry, "default", password, true)
		expectLogin(t, registry, "default", "one", password == "")
		if user := registry.Default(); user.Open() != (password == "") || !user.Unrestricted() {
			t.Errorf("with password %q the default user is %v", password, user)
		}
	}
}

func TestAHeldUserSeesChangesAndDeletion(t *testing.T) {
	registry := newRegistry(t, "--user", "app on >pw ~* &* +@all")
	user, changes := registry.Authenticate("app", "pw"), 0
	registry.OnChange(func() { changes++ })
	setUser(t, registry, "app", "off", "-set", "resetchannels", "&a*")
	expectLogin(t, registry, "app", "pw", false)
	if decide(user, "GET k") != "OK" || decide(user, "SET k v") == "OK" {
		t.Error("the new rules are not in force")
	}
	if !user.MayListen([]byte("ab"), false) || user.MayListen([]byte("ab*"), true) {
		t.Error("subscriptions are judged wrongly")
	}
	if n, err := registry.DeleteUsers("app", "nobody"); n != 1 || err != nil || !user.Deleted() || decide(user, "GET k") == "OK" || changes != 2 {
		t.Errorf("deleted %d (%v) after %d changes, leaving %v", n, err, changes, user)
	}
}

func TestSortPatternsNeedReadAccessToEveryKey(t *testing.T) {
	registry := newRegistry(t, "--user", "some +sort ~a*", "--user", "all +sort %R~*")
	for request, denied := range map[string]bool{
		"SORT a BY w*": true, "SORT a LIMIT 0 1 get #": true, "SORT a BY nosort": false, "SORT a BY get ALPHA": false,
	} {
		if got := decide(registry.User("some"), request); strings.Contains(got, "option of SORT denied") != denied {
			t.Errorf("%s gives %q", request, got)
		}
		if got := decide(registry.User("all"), request); got != "OK" {
			t.Errorf("%s gives %q to a user who reads every key", request, got)
		}
	}
}

func TestAnAllowedCommandAllocatesNothing(t *testing.T) {
	user := newRegistry(t, "--user", "app +get ~app:*").User("app")
	args := [][]byte{[]byte("GET"), []byte("app:1")}
	spec := command.Lookup(args)
	if allocations := testing.AllocsPerRun(100, func() { user.Check(spec, args) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestTheACLFileIsLoadedWholeOrNotAtAll(t *testing.T) {
	path := testkit.WriteFile(t, "users.acl", "\ufeff# staff\r\nuser a on >1 # first\r\nuser b on >2\r\n")
	registry := newRegistry(t, "--aclfile", path, "--requirepass", "pw")
	expectLogin(t, registry, "default", "other", false)
	a, b := registry.User("a"), registry.User("b")

	testkit.Overwrite(t, path, "user a on >3\nuser c +gte")
	if err := registry.Load(); err == nil || !strings.Contains(err.Error(), `users.acl:2: user "c": rule "+gte"`) {
		t.Errorf("got %v", err)
	}
	expectLogin(t, registry, "a", "1", true)

	testkit.Overwrite(t, path, "user a on >3")
	if _, err := registry.store.Reload(); err != nil || registry.Authenticate("a", "3") != a || !b.Deleted() {
		t.Errorf("the reload (%v) left %v", err, registry.Users())
	}

	setUser(t, registry, "d", "on", ">4", "(~x +get)")
	if err := registry.Save(); err != nil {
		t.Fatal(err)
	}
	if got := newRegistry(t, "--aclfile", path).Authenticate("d", "4"); got == nil || decide(got, "GET x") != "OK" {
		t.Errorf("the saved file gives %v", got)
	}
}

func TestRewriteSavesUsersAsHashes(t *testing.T) {
	path := testkit.WriteFile(t, "node.conf", "requirepass pw\nuser old on nopass\n")
	registry := newRegistry(t, path, "--user", "flagged on")
	setUser(t, registry, "app", "on", ">hunter2", `~"quoted"`, "+get", "(~x +set)")
	if _, err := registry.DeleteUsers("old"); err != nil {
		t.Fatal(err)
	}
	if err := registry.store.Rewrite(); err != nil {
		t.Fatal(err)
	}
	restarted, text := newRegistry(t, path), testkit.ReadFile(t, path)
	if len(restarted.Users()) != 2 || restarted.User("app").String() != registry.User("app").String() ||
		strings.Contains(text, "hunter2") || strings.Contains(text, "user default") {
		t.Errorf("the file is\n%s", text)
	}
	// Reloading the unedited file must not undo later changes.
	setUser(t, registry, "later", "on", "nopass")
	if _, err := registry.store.Reload(); err != nil || registry.User("later") == nil {
		t.Errorf("the reload (%v) left %v", err, registry.Users())
	}
	testkit.Overwrite(t, path, "requirepass pw\nuser old on nopass\n")
	if _, err := registry.store.Reload(); err != nil || registry.User("app") != nil {
		t.Errorf("reloading the first file (%v) left %v", err, registry.Users())
	}
}

func TestBadDefinitionsStopTheStartWithoutShowingPasswords(t *testing.T) {
	for _, args := range [][]string{
		{"--user", "a on <hunter2"}, {"--user", "a on hunter2"}, {"--user", "a (>hunter2"}, {"--user", "a", "--user", "a"},
		{"--aclfile", testkit.WriteFile(t, "users.acl", "hunter2 on")}, {"--aclfile", "missing.acl"},
	} {
		if _, err := openRegistry(args...); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %v", args, err)
		}
	}
}

func TestTheLogGroupsRepeatsAndIsBounded(t *testing.T) {
	registry := newRegistry(t, "--acllog-max-len", "2")
	for _, key := range []string{"a", "b", "c", "b"} {
		registry.Record(&Denial{Reason: DeniedKey, Object: key}, TopLevel, strings.Repeat("u", 2*longestLogged), "id=1")
	}
	var w resp.Writer
	registry.WriteLog(&w, 10)
	log, err := resp.Decode(w.Buf)
	if err != nil || len(log.Elems) != 2 {
		t.Fatalf("got %s, %v", w.Buf, err)
	}
	if newest := log.Elems[0].Elems; newest[1].Int != 2 || string(newest[7].Str) != "b" || len(newest[9].Str) != longestLogged {
		t.Errorf("the newest entry is %s", testkit.Render(log.Elems[0]))
	}
}
