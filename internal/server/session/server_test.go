package session

import (
	"net"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func TestEveryConnectionCommandHasAHandler(t *testing.T) {
	handlers := newHandlers()
	for spec := range command.All() {
		runs := spec.Route == command.RouteSession && spec.Absent == "" && spec.Subcommands == nil
		if runs && handlers[spec.ID] == nil && spec.ID != command.Exec {
			t.Errorf("%s has no handler", spec.Name)
		}
	}
}

func TestProtectedModeAdmitsOutsidersOnlyWithAPasswordOrWhenOff(t *testing.T) {
	store := config.NewStore(config.Default(config.Storage))
	server, err := NewServer(store, testkit.Logger(t), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Stop()
	outsider, local := &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}, &net.TCPAddr{IP: net.IPv6loopback}
	for _, step := range []struct {
		name, value string
		admitted    bool
	}{{"protected-mode", "yes", false}, {"requirepass", "x", true}, {"requirepass", "", false}, {"protected-mode", "no", true}} {
		if err := store.Set(config.Pair{Name: step.name, Value: step.value}); err != nil {
			t.Fatal(err)
		}
		if server.admits(outsider) != step.admitted || !server.admits(local) {
			t.Errorf("wrong after %+v", step)
		}
	}
}
