package config

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"warmfront/internal/test/testkit"
)

func loadText(t *testing.T, text string) (*Settings, error) {
	t.Helper()
	return Load(Storage, Sources{File: testkit.WriteFile(t, "test.conf", text)})
}

func mustLoad(t *testing.T, mode Mode, sources Sources) *Settings {
	t.Helper()
	s, err := Load(mode, sources)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func expectValue(t *testing.T, s *Settings, name, want string) {
	t.Helper()
	d, _ := s.table().find(name)
	if got := d.text(); got != want {
		t.Errorf("%s is %q, want %q", name, got, want)
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestLinesAsPeopleWriteThem(t *testing.T) {
	hash := "#" + strings.Repeat("ab", 32)
	for _, c := range []struct{ text, name, want string }{
		{"MaxMemory 2GB", "maxmemory", "2147483648"},
		{"\t maxmemory \t 5k  ", "maxmemory", "5000"},
		{"appendonly YES", "appendonly", "yes"},
		{"hash-max-ziplist-entries 7", "hash-max-listpack-entries", "7"},
		{"slaveof ::1 7000", "replicaof", "::1 7000"},
		{"slaveof a 1\nreplicaof no one", "replicaof", ""},
		{"save 900 1\nsave 60 5 10 7", "save", "900 1 60 5 10 7"},
		{"save 900 1\nsave \"\"", "save", ""},
		{"save \"900 1\"", "save", "900 1"},
		{"save 900 1 #15 minutes", "save", "900 1"},
		{"port 7000 # it's the port", "port", "7000"},
		{"port 7000 #端口", "port", "7000"},
		{"port\u30007000\u3000# ポート", "port", "7000"},
		{"\u00a0port\u00a07000\u00a0", "port", "7000"},
		{"requirepass a#b", "requirepass", "a#b"},
		{"requirepass #secret # why", "requirepass", "#secret"},
		{"requirepass a\u00a0b", "requirepass", "a\u00a0b"},
		{`requirepass "a # \"b\"\x21"`, "requirepass", `a # "b"!`},
		{`requirepass 'a\n \' b'`, "requirepass", `a\n ' b`},
		{"user a on " + hash + " ~* #note", "user", `a on "` + hash + `" ~*`},
		{"client-output-buffer-limit slave 1mb 0 0\nclient-output-buffer-limit normal 1 2 3", "client-output-buffer-limit",
			"normal 1 2 3 slave 1048576 0 0 pubsub 33554432 8388608 60"},
		{"bind 127.0.0.1,::1", "bind", "127.0.0.1 ::1"},
		{"port 1\n\ufeffport 2\n\x1a", "port", "2"},
	} {
		s, err := loadText(t, c.text)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		expectValue(t, s, c.name, c.want)
	}
}

func TestEveryEncodingAndLineEndingReadsAlike(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with mark":    unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"GBK":                simplifiedchinese.GBK,
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			text, err := e.NewEncoder().String("port 7000 # 端口" + ending + "# 内存" + ending + "maxmemory 1kb" + ending)
			if err != nil {
				t.Fatal(err)
			}
			s, err := loadText(t, text)
			if err != nil || s.Port != 7000 || s.MaxMemory != 1024 {
				t.Errorf("%s with %q is misread: %v", name, ending, err)
			}
		}
	}
}

func TestMistakesNameTheLineAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"\n\nmaxmemroy 1gb":               `test.conf:3: unknown directive "maxmemroy"; did you mean maxmemory?`,
		"max_memory_policy allkeys-lru":   "did you mean maxmemory-policy?",
		"port=7000":                       `a space, not "=", goes between "port" and its value`,
		"port 70000":                      `test.conf:1: port: argument must be between 0 and 65535 inclusive (got "70000")`,
		"maxmemory 1.5gb":                 "must be a memory value",
		"maxmemory 99999999999gb":         "must be a memory value",
		"dir /my data":                    "put a value with spaces in quotes",
		"requirepass # to do":             "needs a value",
		"requirepass “abc”":               "use straight quotes",
		`requirepass "abc`:                "unbalanced quotes",
		"bind 127.0.0.1:6379":             "has a port",
		"dbfilename ../dump.rdb":          "not a path",
		"cluster-enabled yes":             "cannot join a Redis Cluster",
		"loadmodule /lib/search.so":       "modules cannot be loaded",
		"tls-protocols TLSv1":             "not supported",
		"shard a=127.0.0.1:1":             "it applies to proxy, not to storage",
		"aclfile users.acl\nuser a on":    "keep the users in one place",
		"tls-port 6379":                   "set `port 0`",
		"include missing.conf":            `test.conf:1: include: no file "missing.conf"`,
		"include test.conf":               "includes itself",
		"REDIS0010\xfa\x09redis-ver\x00.": "not a text file",
	} {
		_, err := loadText(t, text)
		expectError(t, err, want)
	}
}

func TestErrorsKeepSecrets(t *testing.T) {
	for _, text := range []string{"requirepass hunter2 x", "requirepass=hunter2", `masterauth "hunter2`, "requirpass hunter2", "rename-command hunter2"} {
		if _, err := loadText(t, text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestDirectivesWithoutMeaningAreNotedOnce(t *testing.T) {
	s, err := loadText(t, "hz 10\ncluster-enabled no\nhot-memory 1mb\nHZ 20")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := s.Notes().Ignored, []string{"hz", "cluster-enabled", "hot-memory"}; !slices.Equal(got, want) {
		t.Errorf("ignored %q, want %q", got, want)
	}
}

func TestIncludesApplyInPlace(t *testing.T) {
	path := testkit.WriteFile(t, "main.conf", "port 1\nsave 1 1\ninclude part-*.conf\ninclude none-*.conf\ntimeout 9")
	testkit.Overwrite(t, filepath.Join(filepath.Dir(path), "part-a.conf"), "port 2\nsave 2 2")
	testkit.Overwrite(t, filepath.Join(filepath.Dir(path), "part-b.conf"), "port 3\ntimeout 3")
	s := mustLoad(t, Storage, Sources{File: path})
	expectValue(t, s, "port", "3")
	expectValue(t, s, "timeout", "9")
	expectValue(t, s, "save", "1 1 2 2")
}

// FuzzFile holds that any text is either refused or gives settings that survive being written out.
func FuzzFile(f *testing.F) {
	for _, seed := range []string{
		"port 7000 # comment\nsave 900 1\r\n", "\xff\xfep\x00o\x00", `requirepass "a\x00\"" #x`, "user a on >b (~c +get)",
		"pin \"a b\" s\nhot-rule '' never", "rename-command keys ''", "bind * -::*\nslowlog-log-slower-than 9223372036854775807",
		"shard a=[::1]:1,/s,weight=2", "replicaof 'a b' 1",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := decodeText(data)
		if err != nil {
			return
		}
		original, copied := Default(Up).table(), Default(Up).table()
		for content := range strings.SplitSeq(text, "\n") {
			line, err := parseLine(content)
			d, known := original.find(line.Name)
			if err != nil || !known || (entry{words: line.Args}).assign(d) != nil {
				continue
			}
			twin, _ := copied.find(line.Name)
			for _, written := range d.fileLines(true) {
				again, err := parseLine(written)
				if err != nil || (entry{words: again.Args}).assign(twin) != nil {
					t.Fatalf("%q was written as %q, which is refused", content, written)
				}
			}
			if !sameValue(d, twin) {
				t.Fatalf("%q reads back as %q, not %q", content, twin.lines(), d.lines())
			}
		}
	})
}
