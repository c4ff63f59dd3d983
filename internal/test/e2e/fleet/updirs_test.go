package fleet

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestUpStopsWhereItsDirectoriesWouldHideData(t *testing.T) {
	t.Parallel()
	sound := t.TempDir()
	up := testkit.StartWarmfront(t, "up", "--http", "off", "--dir", sound)
	fill(testkit.Dial(t, up.Addr()), 100)
	up.Stop()
	unlabel := func() error {
		labels, err := filepath.Glob(filepath.Join(sound+"-copy", "*", "warmfront-up.json"))
		for _, path := range append(labels, filepath.Join(sound+"-copy", "warmfront-up.json")) {
			err = errors.Join(err, os.Remove(path))
		}
		return err
	}
	in := func(name string) string { return filepath.Join(sound+"-copy", name) }
	empty := func() error { return errors.Join(os.RemoveAll(in("shard-2")), os.Mkdir(in("shard-2"), 0o700)) }
	for want, damage := range map[string]func() error{
		"shard-3 is missing": func() error { return os.RemoveAll(in("shard-3")) },
		"shard-1 is missing": func() error { return errors.Join(unlabel(), os.RemoveAll(in("shard-1"))) },
		"shard-2 is empty":   empty,
		"has lost its data":  func() error { return errors.Join(unlabel(), empty()) },
		`holds the data of "shard-2"`: func() error {
			return errors.Join(os.Rename(in("shard-1"), in("x")), os.Rename(in("shard-2"), in("shard-1")), os.Rename(in("x"), in("shard-2")))
		},
		"dump.rdb is a single server's":      func() error { return os.WriteFile(in("dump.rdb"), []byte("REDIS"), 0o600) },
		"appendonlydir is a single server's": func() error { return os.Mkdir(in("appendonlydir"), 0o700) },
	} {
		if err := errors.Join(os.RemoveAll(in("")), os.CopyFS(in(""), os.DirFS(sound)), damage()); err != nil {
			t.Fatal(err)
		}
		for range 2 { // a refusal must not cover the tracks
			expectNoStart(t, "up", in(""), nil, want)
		}
	}
	up.Restart()
	expectFilled(t, testkit.Dial(t, up.Addr()), 100)
}
