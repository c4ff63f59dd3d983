package main

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"warmfront/internal/server/version"
	"warmfront/internal/test/testkit"
)

// invoke runs a subcommand that ends by itself, inside the test.
func invoke(args ...string) (code int, out, errOut string) {
	var stdout, stderr bytes.Buffer
	code = run(args, &stdout, &stderr)
	return code, stdout.String(), stderr.String()
}

func TestEverySubcommandHasHelpWithAnExample(t *testing.T) {
	_, overview, _ := invoke("--help")
	for _, command := range subcommands() {
		if !strings.Contains(overview, command.summary) {
			t.Errorf("the overview lacks %s", command.name)
		}
		for _, args := range [][]string{{command.name, "--help"}, {command.name, "-h"}, {"help", command.name}} {
			code, out, _ := invoke(args...)
			if _, examples, _ := strings.Cut(out, "\nExample"); code != exitOK || !strings.Contains(examples, "  warmfront "+command.name) {
				t.Errorf("%q exits with %d and prints:\n%s", args, code, out)
			}
		}
	}
}

func TestVersionNamesTheRelease(t *testing.T) {
	if code, out, _ := invoke("version"); code != exitOK || !strings.HasPrefix(out, "warmfront "+version.Warmfront+" ") {
		t.Errorf("exit code %d, output %q", code, out)
	}
}

func TestAMistakeGivesOneLineAndAnExitCode(t *testing.T) {
	typo := testkit.WriteFile(t, "typo.conf", "port 7000\napendonly yes\n")
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"stroage"}, exitUsage, "did you mean storage?"},
		{[]string{"up", "--prot", "1"}, exitUsage, "did you mean --port?"},
		{[]string{"up", "--shards", "0"}, exitFailure, "shards: argument must be between 1 and"},
		{[]string{"storage", typo}, exitFailure, `typo.conf:2: unknown directive "apendonly"; did you mean appendonly?`},
		{[]string{"storage", "--tls-port", "1"}, exitFailure, "needs tls-cert-file"},
		{[]string{"up", "--rename-command", "flushal", ""}, exitFailure, `no command "flushal"`},
		{[]string{"check", "a\x1b[2J.conf"}, exitFailure, "a\ufffd[2J.conf"},
		{[]string{"check"}, exitUsage, "name one file"},
		{[]string{"check", typo}, exitFailure, "typo.conf:2"},
		{[]string{"check", typo, "--mode", "node"}, exitUsage, "--mode is storage, proxy or up"},
		{[]string{"check", typo, "--fix"}, exitFailure, "is not one"},
		{[]string{"check", testkit.WriteFile(t, "a.conf", "user a +gte")}, exitFailure, `rule "+gte"`},
	} {
		code, _, errOut := invoke(c.args...)
		if code != c.code || strings.Count(errOut, "\n") != 1 || !strings.Contains(errOut, c.want) {
			t.Errorf("%q exits with %d and prints %q; want %d and %q", c.args, code, errOut, c.code, c.want)
		}
	}
}

func TestTheExampleFilesAreValidAndUseEveryLine(t *testing.T) {
	for _, mode := range []string{"up", "proxy", "storage"} {
		path := filepath.Join(testkit.ModuleRoot(t), "configs", mode+".conf")
		if code, out, errOut := invoke("check", path, "--mode", mode); code != exitOK || strings.Contains(out, "no effect") {
			t.Errorf("%s as %s: exit code %d\n%s%s", path, mode, code, out, errOut)
		}
	}
}

func TestCheckListsChangesButNotSecrets(t *testing.T) {
	_, out, _ := invoke("check", testkit.WriteFile(t, "a.conf", "shard a=h:1\nshard-password hunter2\nhz 5"))
	for _, want := range []string{"`warmfront proxy`", "shard a=h:1", "shard-password (hidden)", "no effect here: hz"} {
		if !strings.Contains(out, want) || strings.Contains(out, "hunter2") {
			t.Errorf("want %q and no password in:\n%s", want, out)
		}
	}
}
