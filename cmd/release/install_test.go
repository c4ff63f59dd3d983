package main

import (
	"debug/elf"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/server/version"
	"warmfront/internal/test/testkit"
)

func runIn(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testkit.Require(t, program), args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

// expectDataSurvivesARestart runs an installed `warmfront up` away from the checkout.
func expectDataSurvivesARestart(t *testing.T, binary string, args ...string) {
	t.Helper()
	const keys = 30 // enough to reach every shard
	port := testkit.Port(t)
	args = append([]string{"up", "--port", strconv.Itoa(port), "--http", testkit.Addr(t)}, args...)
	server := testkit.Start(t, testkit.Program{Path: binary, Args: args, Port: port})
	client := testkit.Dial(t, server.Addr())
	for i := range keys {
		client.Expect(fmt.Sprintf("SET key:%d value:%[1]d", i), "OK")
	}
	if code := server.Stop(); code != 0 {
		t.Fatalf("exit code %d", code)
	}
	server.Restart()
	client = testkit.Dial(t, server.Addr())
	for i := range keys {
		client.Expect(fmt.Sprintf("GET key:%d", i), fmt.Sprintf(`"value:%d"`, i))
	}
}

func TestThePackageAndTheArchiveInstallAWorkingServer(t *testing.T) {
	testkit.RequireLong(t, "it builds the product again")
	if runtime.GOOS != "linux" {
		t.Skip("the package is for Linux")
	}
	testkit.Require(t, "dpkg-deb")
	out, root := t.TempDir(), t.TempDir()
	if err := release(testkit.ModuleRoot(t), out, []string{"linux/" + runtime.GOARCH}, io.Discard); err != nil {
		t.Fatal(err)
	}
	runIn(t, out, "sha256sum", "--check", "SHA256SUMS")

	deb := fmt.Sprintf("warmfront_%s_%s.deb", version.Warmfront, runtime.GOARCH)
	runIn(t, out, "dpkg-deb", "--raw-extract", deb, root)
	if got := runIn(t, out, "dpkg-deb", "--field", deb, "Version"); got != version.Warmfront+"\n" {
		t.Errorf("the package's version is %q", got)
	}
	runIn(t, root, "sh", "-n", "DEBIAN/postinst")
	runIn(t, root, "sh", "-n", "DEBIAN/prerm")
	unit := testkit.ReadFile(t, filepath.Join(root, "usr/lib/systemd/system/warmfront@.service"))
	if !strings.Contains(unit, "ExecStart=/usr/bin/warmfront %i /etc/warmfront/%i.conf") {
		t.Errorf("the unit does not run what is tested below:\n%s", unit)
	}
	binary := filepath.Join(root, "usr/bin/warmfront")
	expectStatic(t, binary)
	expectDataSurvivesARestart(t, binary, filepath.Join(root, "etc/warmfront/up.conf"))

	name := fmt.Sprintf("warmfront-%s-linux-%s", version.Warmfront, runtime.GOARCH)
	runIn(t, out, "tar", "-xzf", name+".tar.gz")
	runIn(t, filepath.Join(out, name), filepath.Join(out, name, "warmfront"), "check", "configs/proxy.conf")
}

func expectStatic(t *testing.T, path string) {
	t.Helper()
	binary, err := elf.NewFile(strings.NewReader(testkit.ReadFile(t, path)))
	if err != nil {
		t.Fatal(err)
	}
	if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Error("the binary needs a dynamic loader")
	}
}

func TestGoInstallFromACloneGivesAWorkingServer(t *testing.T) {
	testkit.RequireLong(t, "it builds the product again")
	root := testkit.ModuleRoot(t)
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		t.Skip("the source is not a git checkout")
	}
	clone, bin := t.TempDir(), t.TempDir()
	runIn(t, root, "git", "clone", "--quiet", "file://"+root, clone)
	t.Setenv("GOBIN", bin)
	runIn(t, clone, "go", "install", "-trimpath", "./cmd/warmfront")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	expectDataSurvivesARestart(t, filepath.Join(bin, "warmfront"))
}
