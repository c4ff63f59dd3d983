package main

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	servers "warmfront/internal/test/testkit/stack"
)

func TestHotKeysPrintsATableOrJSON(t *testing.T) {
	const awkward = "a\x1b[2J\tb\n\xff"
	addr := servers.Proxy(t, []string{servers.Storage(t)}, "--hot-rule", "page always")
	for args, want := range map[string]string{"--count=3": "No key has been used in the last seconds.\n", "--json": "[]\n"} {
		if code, out, _ := invoke("hotkeys", "--proxy", addr, args); code != exitOK || out != want {
			t.Errorf("an idle proxy gives exit code %d and %q", code, out)
		}
	}
	client := testkit.Dial(t, addr)
	for range 200 {
		client.Do("SET", awkward, "v")
		client.Do("MGET", "page", "page")
	}

	code, out, _ := invoke("hotkeys", "--proxy", addr)
	table := regexp.MustCompile(`^KEY +DB +READS/S +WRITES/S +SIZE +SHARD +STATUS\n` +
		`page +0 +[1-9]\d* +0 +- +s0 +local\n` +
		regexp.QuoteMeta(`"a\x1b[2J\tb\n\xff"`) + ` +0 +0 +[1-9]\d* +\d+B +s0 +it is only written\n$`)
	if code != exitOK || !table.MatchString(out) {
		t.Errorf("exit code %d, output:\n%s", code, out)
	}

	_, out, _ = invoke("hotkeys", "--proxy", addr, "--json")
	var keys []hotKey
	if err := json.Unmarshal([]byte(out), &keys); err != nil || len(keys) != 2 || strings.Contains(out, "\x1b") {
		t.Fatalf("%v in:\n%s", err, out)
	}
	if keys[0].Key != "page" || keys[0].Status != "local" || keys[0].Size != -1 || string(keys[1].KeyBase64) != awkward || keys[1].Writes == 0 {
		t.Errorf("the keys are %+v", keys)
	}
}

func TestHotKeysSaysWhatIsWrong(t *testing.T) {
	node := servers.Storage(t)
	addr := servers.Proxy(t, []string{node})
	for want, args := range map[string][]string{
		"takes only flags":          {"--proxy", addr, "5"},
		"from 1 to 256":             {"--proxy", addr, "--count", "0"},
		"refused WARMFRONT HOTKEYS": {"--proxy", node},
		"cannot reach a proxy":      {"--proxy", testkit.Addr(t)},
	} {
		if code, _, errOut := invoke(append([]string{"hotkeys"}, args...)...); code == exitOK || !strings.Contains(errOut, want) {
			t.Errorf("%q exits with %d and prints %q", args, code, errOut)
		}
	}
}
