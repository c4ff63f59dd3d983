package listen

import (
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

func open(t *testing.T, args ...string) (*Set, error) {
	t.Helper()
	s, err := config.FromArgs(config.Storage, append([]string{"--port", "0"}, args...)...)
	if err != nil {
		t.Fatal(err)
	}
	set, err := Open(config.NewStore(s), testkit.Logger(t))
	if err == nil {
		t.Cleanup(set.Close)
	}
	return set, err
}

func expectRefusal(t *testing.T, want string, args ...string) {
	t.Helper()
	if _, err := open(t, args...); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%q gives %v, want an error with %q", args, err, want)
	}
}

// socketPath is short enough for a socket address, which t.TempDir is not on macOS.
func socketPath(t *testing.T) string {
	t.Chdir(t.TempDir())
	return filepath.Join(".", "s.sock")
}

// unassigned is reserved for documentation, so no machine has it.
const unassigned = "192.0.2.1"

func TestEveryAddressSharesOnePort(t *testing.T) {
	set, err := open(t, "--bind", "127.0.0.1 -::1 -"+unassigned)
	if err != nil {
		t.Fatal(err)
	}
	for _, listener := range set.Listeners {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		conn.Close()
		if port := listener.Addr().(*net.TCPAddr).Port; port != set.Port {
			t.Errorf("%v is not on port %d", listener.Addr(), set.Port)
		}
	}
	if set.Addr() != testkit.Loopback(set.Port) {
		t.Errorf("Addr is %s", set.Addr())
	}
	expectRefusal(t, "choose another port", "--port", strconv.Itoa(set.Port), "--bind", "-127.0.0.1")
}

func TestAFailureReleasesWhatWasBound(t *testing.T) {
	port := strconv.Itoa(testkit.Port(t))
	expectRefusal(t, "no such address", "--port", port, "--bind", "127.0.0.1 "+unassigned)
	expectRefusal(t, "needs tls-cert-file", "--port", port, "--tls-port", "auto")
	expectRefusal(t, "nothing to listen on", "--bind", "-"+unassigned)
	if _, err := open(t, "--port", port); err != nil {
		t.Error(err)
	}
}

func TestOnlyADeadSocketIsReplaced(t *testing.T) {
	path := socketPath(t)
	set, err := open(t, "--unixsocket", path, "--unixsocketperm", "660")
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o660 || set.Port != 0 || set.Addr() != path {
		t.Errorf("got %+v with %v, %v", set, info, err)
	}
	expectRefusal(t, "another program is listening", "--unixsocket", path)

	set.Listeners[0].(*net.UnixListener).SetUnlinkOnClose(false)
	set.Close()
	if set, err = open(t, "--unixsocket", path); err != nil {
		t.Fatal(err)
	}
	set.Close()

	testkit.Overwrite(t, path, "precious")
	expectRefusal(t, "other than a socket", "--unixsocket", path)
	if testkit.ReadFile(t, path) != "precious" {
		t.Error("the file was changed")
	}
}

func TestLocalMeansLoopbackOrUnix(t *testing.T) {
	for ip, want := range map[string]bool{"127.0.0.1": true, "::1": true, "::ffff:127.0.0.1": true, unassigned: false, "fe80::1": false} {
		if IsLocal(&net.TCPAddr{IP: net.ParseIP(ip)}) != want {
			t.Errorf("%s: want %v", ip, want)
		}
	}
	if !IsLocal(&net.UnixAddr{}) {
		t.Error("a Unix socket is local")
	}
}

func TestInUseSeesAListenerOnlyWhileItIsOpen(t *testing.T) {
	set, err := open(t, "--port", strconv.Itoa(testkit.Port(t)), "--bind", "127.0.0.1 -::1")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []bool{true, false} {
		for _, listener := range set.Listeners {
			if address := listener.Addr().String(); InUse(address) != want {
				t.Errorf("%s: want %v", address, want)
			}
		}
		set.Close()
	}
}

func TestAUnixSocketGetsItsGroup(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	expectRefusal(t, "unixsocketgroup: group: unknown group", "--unixsocket", path, "--unixsocketgroup", "no-such-group")
	groups, _ := os.Getgroups()
	id := append([]int{os.Getgid()}, groups...)[len(groups)] // another than its own, if the user has one
	group, err := user.LookupGroupId(strconv.Itoa(id))
	if err != nil {
		t.Skip("the user's group has no name")
	}
	if _, err := open(t, "--unixsocket", path, "--unixsocketgroup", group.Name); err != nil {
		t.Fatal(err)
	}
	var stat syscall.Stat_t
	if err := syscall.Stat(path, &stat); err != nil || int(stat.Gid) != id {
		t.Errorf("the socket has group %d, want %d (%v)", stat.Gid, id, err)
	}
}
