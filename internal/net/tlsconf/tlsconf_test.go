package tlsconf

import (
	"crypto/tls"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func settings(t *testing.T, args ...string) *config.Settings {
	t.Helper()
	s, err := config.FromArgs(config.Storage, args...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// greeter listens with TLS and greets each client that completes a handshake.
func greeter(t *testing.T, args ...string) (address string, store *config.Store) {
	t.Helper()
	store = config.NewStore(settings(t, args...))
	c, err := Server(store, testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	listener, err := tls.Listen("tcp", "127.0.0.1:0", c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			_, _ = io.WriteString(conn, "hello") // a refusal is seen by the client
			conn.Close()
		}
	}()
	return listener.Addr().String(), store
}

func visit(t *testing.T, address string, args ...string) error {
	t.Helper()
	conn, err := Dial(t.Context(), settings(t, args...), address, true)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = io.ReadFull(conn, make([]byte, len("hello")))
	return err
}

func TestEachSideChecksTheOther(t *testing.T) {
	ours, theirs := testkit.NewAuthority(t), testkit.NewAuthority(t)
	otherCert, otherKey := ours.Issue("other.example")
	misnamed := []string{"--tls-cert-file", otherCert, "--tls-key-file", otherKey}
	anonymous := []string{"--tls-cert-file", ""}
	anyName := []string{"--tls-verify-hostname", "no"}
	for name, c := range map[string]struct {
		server, client []string // added to the flags of ours
		accepted       bool
	}{
		"both signed":                   {accepted: true},
		"authority in a directory":      {client: []string{"--tls-ca-cert-file", "", "--tls-ca-cert-dir", filepath.Dir(ours.File)}, accepted: true},
		"client trusts another":         {client: []string{"--tls-ca-cert-file", theirs.File}},
		"server trusts another":         {server: []string{"--tls-ca-cert-file", theirs.File}},
		"no client certificate":         {client: anonymous},
		"optional client certificate":   {server: []string{"--tls-auth-clients", "optional"}, client: anonymous, accepted: true},
		"no client check":               {server: []string{"--tls-auth-clients", "no", "--tls-ca-cert-file", ""}, client: anonymous, accepted: true},
		"wrong host":                    {server: misnamed},
		"wrong host, allowed":           {server: misnamed, client: anyName, accepted: true},
		"any host, but wrong authority": {client: slices.Concat(anyName, []string{"--tls-ca-cert-file", theirs.File})},
		"any host and no authority":     {client: slices.Concat(anyName, []string{"--tls-ca-cert-file", ""})},
		"no common version":             {server: []string{"--tls-protocols", "TLSv1.3"}, client: []string{"--tls-protocols", "TLSv1.2"}},
	} {
		address, _ := greeter(t, slices.Concat(ours.Flags(), c.server)...)
		if err := visit(t, address, slices.Concat(ours.Flags(), c.client)...); (err == nil) != c.accepted {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestCertificatesRotateWithoutARestart(t *testing.T) {
	first, second := testkit.NewAuthority(t), testkit.NewAuthority(t)
	address, store := greeter(t, append(first.Flags(), "--tls-auth-clients", "no")...)
	certFile, keyFile := second.Issue("127.0.0.1")

	testkit.Overwrite(t, store.Current().TLSCertFile, testkit.ReadFile(t, certFile)+"\n")
	if err := visit(t, address, first.Flags()...); err != nil {
		t.Errorf("halfway through a rotation: %v", err)
	}
	testkit.Overwrite(t, store.Current().TLSKeyFile, testkit.ReadFile(t, keyFile)+"\n")
	if err := visit(t, address, second.Flags()...); err != nil {
		t.Errorf("after the rotation: %v", err)
	}

	if err := store.Set(config.Pair{Name: "tls-cert-file", Value: "missing.pem"}); err == nil || !strings.Contains(err.Error(), "missing.pem") {
		t.Errorf("setting a missing file gives %v", err)
	}
	certFile, keyFile = first.Issue("127.0.0.1")
	if err := store.Set(config.Pair{Name: "tls-cert-file", Value: certFile}, config.Pair{Name: "tls-key-file", Value: keyFile}); err != nil {
		t.Fatal(err)
	}
	if err := visit(t, address, first.Flags()...); err != nil {
		t.Errorf("after CONFIG SET: %v", err)
	}
}
