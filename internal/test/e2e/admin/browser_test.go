package admin

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// browserPatience bounds each call. A cold Chromium is slow to answer the first.
const browserPatience = 4 * testkit.Patience

// browser is one tab of headless Chromium, driven through the DevTools protocol on a
// pair of pipes. Each message is JSON followed by a zero byte.
type browser struct {
	t       *testing.T
	in, out *os.File
	answers *bufio.Reader // reads out
	session string
	lastID  int
	// complaints are the page's uncaught exceptions and breaches of its security policy.
	complaints []string
}

func openBrowser(t *testing.T) *browser {
	t.Helper()
	cmd := exec.Command(testkit.Require(t, "chromium"), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--remote-debugging-pipe", "--user-data-dir="+t.TempDir())
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // it does not start as root otherwise
	}
	theirInput, in := pipe(t)
	out, theirOutput := pipe(t)
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{theirInput, theirOutput}, &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL), cmd.Wait() })
	_, _ = theirInput.Close(), theirOutput.Close()

	b := &browser{t: t, in: in, out: out, answers: bufio.NewReader(out)}
	tab := b.call("Target.createTarget", `{"url":"about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, tab)).SessionID
	b.call("Runtime.enable", "{}")
	b.call("Log.enable", "{}")
	return b
}

func pipe(t *testing.T) (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

// result has the fields of every answer that these tests read.
type result struct {
	TargetID, SessionID string
	Result              struct{ Value string }
}

func (b *browser) call(method, params string) result {
	b.t.Helper()
	b.lastID++
	if err := b.out.SetReadDeadline(time.Now().Add(browserPatience)); err != nil {
		b.t.Fatal(err)
	}
	session := ""
	if b.session != "" {
		session = fmt.Sprintf(`,"sessionId":%q`, b.session)
	}
	fmt.Fprintf(b.in, "{\"id\":%d,\"method\":%q,\"params\":%s%s}\x00", b.lastID, method, params, session)
	for {
		var message struct {
			ID     int
			Method string
			Result result
			Error  json.RawMessage
		}
		text, err := b.answers.ReadString(0)
		if err == nil {
			err = json.Unmarshal([]byte(text[:len(text)-1]), &message)
		}
		switch {
		case err != nil || message.Error != nil:
			b.t.Fatalf("%s: %v %s", method, err, message.Error)
		case message.ID == b.lastID:
			return message.Result
		case message.Method == "Runtime.exceptionThrown" || strings.Contains(text, `"source":"security"`):
			b.complaints = append(b.complaints, text)
		}
	}
}

func (b *browser) visit(url string) { b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, url)) }

// evaluate returns the value of a JavaScript expression as text, or "" if it throws.
func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	quoted, _ := json.Marshal("String(" + expression + ")") // a string always encodes
	return b.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%s}`, quoted)).Result.Value
}

// awaitText waits until the first match of a selector shows want, running load meanwhile.
func (b *browser) awaitText(selector, want string, load func()) {
	b.t.Helper()
	got := ""
	defer func() {
		if !strings.Contains(got, want) {
			b.t.Logf("%s shows %q; complaints: %v", selector, got, b.complaints)
		}
	}()
	testkit.Eventually(b.t, selector+" to show "+want, func() bool {
		if load != nil {
			load()
		}
		got = b.evaluate(fmt.Sprintf("document.querySelector(%q).innerText", selector))
		return strings.Contains(got, want)
	})
}
