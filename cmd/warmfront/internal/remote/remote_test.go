package remote

import (
	"bytes"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func connect(t *testing.T, args ...string) error {
	t.Helper()
	var options Options
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	options.AddFlags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	client, err := options.Connect(t.Context())
	if err != nil {
		return err
	}
	defer client.Close()
	return client.Echo(t.Context(), "hello").Err()
}

func TestConnectLogsInOrSaysWhatIsMissing(t *testing.T) {
	authority, tlsPort := testkit.NewAuthority(t), testkit.Port(t)
	server := testkit.StartWarmfront(t, "storage", append(authority.Flags(), "--tls-port", strconv.Itoa(tlsPort),
		"--requirepass", "front", "--user", "ops on >pw +echo")...)
	cert, key := authority.Issue()
	t.Setenv("REDISCLI_AUTH", "")
	t.Setenv(config.PasswordVariable, "")
	for _, c := range []struct {
		args []string
		want string // in the error; empty for none
	}{
		{[]string{"--proxy", server.Addr(), "-a", "front"}, ""},
		{[]string{"--proxy", server.Addr(), "--user", "ops", "--password", "pw"}, ""},
		{[]string{"--proxy", testkit.Loopback(tlsPort), "-a", "front", "--cacert", authority.File, "--cert", cert, "--key", key}, ""},
		{[]string{"--proxy", server.Addr()}, "pass --user and --password"},
		{[]string{"--proxy", server.Addr(), "-a", "back"}, "WRONGPASS"},
		{[]string{"--proxy", testkit.Addr(t)}, "cannot reach a proxy"},
	} {
		if err := connect(t, c.args...); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v, want %q", c.args, err, c.want)
		}
	}
	t.Setenv(config.PasswordVariable, "front")
	if err := connect(t, "--proxy", server.Addr()); err != nil {
		t.Errorf("with the password in the environment: %v", err)
	}
}

func TestOutputCannotControlTheTerminal(t *testing.T) {
	for text, want := range map[string]string{
		"user:1": "user:1", "ключ": "ключ", "": `""`, "a b": `"a b"`, "\x1b[2J": `"\x1b[2J"`, "\xff": `"\xff"`, "a\u202eb": `"a\u202eb"`,
	} {
		if got := Printable(text); got != want {
			t.Errorf("%q is shown as %s, want %s", text, got, want)
		}
	}
	var out bytes.Buffer
	if err := WriteJSON(&out, "\x1b"); err != nil || out.String() != "\"\\u001b\"\n" {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
