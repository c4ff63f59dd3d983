package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"

	"warmfront/internal/command"
	"warmfront/internal/format/rdb"
	"warmfront/internal/format/vfs"
	"warmfront/internal/format/vfs/faultfs"
	"warmfront/internal/net/resp"
)

// history is a Replayer that lists commands as "DB WORDS". Its snapshots are
// the RDB magic followed by the list so far.
type history []string

func (h *history) Snapshot(d *rdb.Decoder) error {
	d.Raw(len(rdb.Magic))
	for n := d.Count(); n > 0 && d.Err() == nil; n-- {
		*h = append(*h, string(d.Borrow()))
	}
	return d.Err()
}

func (h *history) Command(db int, _ *command.Spec, cmd *resp.Command) error {
	*h = append(*h, fmt.Sprintf("%d %s", db, bytes.Join(cmd.Args, []byte(" "))))
	return nil
}

func snapshotOf(h history) []byte {
	e := rdb.Encoder{Buf: []byte(rdb.Magic)}
	e.Count(len(h))
	for _, line := range h {
		e.String([]byte(line))
	}
	return e.Buf
}

func commands(lines ...string) string {
	var raw []byte
	for _, line := range lines {
		raw = resp.AppendStrings(raw, strings.Fields(line)...)
	}
	return string(raw)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func layoutOn(fs vfs.FS) Layout { return Layout{FS: fs, Dir: "data", DirName: "log", FileName: "a"} }

func load(fs vfs.FS) (h history, err error) {
	_, err = Loader{Layout: layoutOn(fs), Replayer: &h, Logger: slog.New(slog.DiscardHandler), CutTornTail: true}.Load()
	return h, err
}

func expectHistory(t *testing.T, fs vfs.FS, want ...string) {
	t.Helper()
	if got, err := load(fs); err != nil || !slices.Equal(got, want) {
		t.Fatalf("loaded %q, %v; want %q", got, err, want)
	}
}

func put(t *testing.T, fs vfs.FS, path, contents string) {
	t.Helper()
	draft, err := vfs.NewDraft(fs, path)
	must(t, err)
	_, err = io.WriteString(draft, contents)
	must(t, errors.Join(err, draft.Publish()))
}

func contents(t *testing.T, fs vfs.FS, path string) string {
	t.Helper()
	file, err := fs.Open(path)
	must(t, err)
	data, err := io.ReadAll(file)
	must(t, err)
	return string(data)
}

// diskWith holds a log of the given increments, a.1.incr.aof and so on.
func diskWith(t *testing.T, increments ...string) *faultfs.FS {
	t.Helper()
	disk := faultfs.New()
	layout := layoutOn(disk)
	var m manifest
	for i, increment := range increments {
		m = append(m, layout.newPart(kindIncrement, uint64(i+1)))
		put(t, disk, layout.path(m[i].name), increment)
	}
	must(t, layout.writeManifest(m))
	return disk
}

const firstIncrement = "data/log/a.1.incr.aof"

func TestATailTornAnywhereIsCutToWholeTransactions(t *testing.T) {
	whole := "#TS:1\r\n" + commands("SELECT 2", "SET a 1")
	last := commands("MULTI", "SET b 2", "SELECT 3", "DEL a", "EXEC")
	expectHistory(t, diskWith(t, whole+last), "2 SET a 1", "2 SET b 2", "3 DEL a")
	for cut := range len(last) {
		for _, zeros := range []int{0, 1, 64} {
			disk := diskWith(t, whole+last[:cut]+strings.Repeat("\x00", zeros), "")
			expectHistory(t, disk, "2 SET a 1")
			if got := contents(t, disk, firstIncrement); got != whole {
				t.Fatalf("torn at %d, the file became %q", cut, got)
			}
		}
	}
}

func TestOtherDamageStopsTheLoadUntilRepaired(t *testing.T) {
	good, after := commands("SET a 1"), commands("SET b 2", "SET c 3")
	for name, files := range map[string][]string{
		"garbage":           {good + "junk" + after},
		"zeros":             {good + "\x00\x00" + after},
		"wrong length":      {good + "*2\r\n$3\r\nDEL\r\n$2\r\na\r\n" + after},
		"overlong length":   {good + "*2\r\n$3\r\nDEL\r\n$9999\r\na\r\n" + after},
		"stray EXEC":        {good + commands("EXEC") + after},
		"torn but not last": {good + "*2\r\n$3", after},
	} {
		t.Run(name, func(t *testing.T) {
			disk := diskWith(t, files...)
			_, err := load(disk)
			for _, want := range []string{firstIncrement, fmt.Sprint("offset ", len(good)), "warmfront check data/log/a.manifest --fix"} {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Fatalf("%v does not say %q", err, want)
				}
			}
			paths, err := Files(disk, "data/log/a.manifest")
			must(t, err)
			var damage *Damage
			if !errors.As(Check(disk, paths, new(history)), &damage) {
				t.Fatal("Check found nothing")
			}
			cuts, err := Repair(disk, paths, damage)
			must(t, err)
			for i, original := range files {
				if contents(t, disk, cuts[i].Copy) != original {
					t.Errorf("%s is not the original", cuts[i].Copy)
				}
			}
			expectHistory(t, disk, "0 SET a 1")
		})
	}
}

func TestWhatIsMerelyUnknownIsNotDamage(t *testing.T) {
	good := commands("SET a 1")
	for _, unknown := range []string{commands("NOPE k", "SET b 2"), commands("GETDEL a b"), commands("MULTI", "NOPE k")} {
		disk := diskWith(t, good+unknown)
		_, err := load(disk)
		unreadable, ok := errors.AsType[*Unreadable](err)
		if !ok || unreadable.Path != firstIncrement || unreadable.Intact != int64(len(good)) || strings.Contains(err.Error(), "--fix") {
			t.Errorf("%q: got %v", unknown, err)
		}
		if contents(t, disk, firstIncrement) != good+unknown {
			t.Errorf("%q: the file was changed", unknown)
		}
	}
}

func TestALogWithMissingFilesIsRefused(t *testing.T) {
	for _, path := range []string{firstIncrement, "data/log/a.manifest"} {
		disk := diskWith(t, commands("SET a 1"))
		must(t, disk.Remove(path))
		if _, err := load(disk); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("without %s: %v", path, err)
		}
	}
}

func TestASingleFileIsAdoptedEvenIfTheMoveIsInterrupted(t *testing.T) {
	for failAt, failed := 1, true; failed; failAt++ {
		disk := faultfs.New()
		put(t, disk, "data/a", string(snapshotOf(history{"old"}))+commands("SET a 1"))
		steps := 0
		disk.SetHook(func(faultfs.Op, string) error {
			if steps++; steps >= failAt {
				return syscall.EIO
			}
			return nil
		})
		_, err := load(disk)
		failed = err != nil
		disk = disk.Crash(nil)
		expectHistory(t, disk, "old", "0 SET a 1")
		expectHistory(t, disk, "old", "0 SET a 1")
	}
}

func TestManifestsAreReadStrictly(t *testing.T) {
	odd := manifest{{"a \"b\"\n\xff", 3, kindBase}, {"c", 1, kindIncrement}}
	got, err := parseManifest(append([]byte("# note\nfile old seq 1 type h later field\n"), odd.encode()...))
	if err != nil || !slices.Equal(got, odd) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, text := range []string{
		"", "file a seq 1", "file a seq x type i", "file ../a seq 1 type i", "file a seq 1 type z",
		"file a seq 1 type b\nfile b seq 2 type b", "file a seq 2 type i\nfile b seq 2 type i",
	} {
		if _, err := parseManifest([]byte(text)); err == nil {
			t.Errorf("accepted %q", text)
		}
	}
}

func FuzzCuttingAtTheDamageLeavesAGoodFile(f *testing.F) {
	f.Add([]byte("#TS:1\r\n" + commands("SELECT 1", "MULTI", "SET a 1", "EXEC") + "*1\r\n$9\r\nx"))
	f.Add(append(snapshotOf(history{"old"}), commands("DEL a")+"\x00\x00"...))
	f.Fuzz(func(t *testing.T, file []byte) {
		var damage *Damage
		if !errors.As(scanFile(iotest.OneByteReader(bytes.NewReader(file)), new(history), firstFile), &damage) || damage.InSnapshot {
			return
		}
		if err := scanFile(bytes.NewReader(file[:damage.Intact]), new(history), firstFile); err != nil {
			t.Fatalf("cut to %d bytes: %v", damage.Intact, err)
		}
	})
}

func FuzzManifestRoundTrip(f *testing.F) {
	f.Add([]byte("file \"a b\" seq 1 type b\nfile c seq 2 type i\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if m, err := parseManifest(text); err == nil {
			if again, err := parseManifest(m.encode()); err != nil || !slices.Equal(again, m) {
				t.Fatalf("%v came back as %v, %v", m, again, err)
			}
		}
	})
}
