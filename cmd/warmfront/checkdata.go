package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/aof"
	"warmfront/internal/format/rdb"
	"warmfront/internal/format/vfs"
	"warmfront/internal/net/resp"
)

// checkBatch is how many bytes of values a check keeps in memory at a time.
const checkBatch = 16 << 20

// isDataFile tells a snapshot, a log or a log's directory from a config file. The
// name counts too, as damage may have taken the first bytes.
func isDataFile(path string) bool {
	if slices.Contains([]string{".rdb", ".aof", ".manifest"}, filepath.Ext(path)) || manifestIn(path) != "" {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()                          // only read
	start, _ := io.ReadAll(io.LimitReader(file, rdb.HeaderSize)) // reading it as a config file reports any error
	return rdb.HasMagic(start) || bytes.HasPrefix(start, []byte("*")) || bytes.HasPrefix(start, []byte("#TS:"))
}

// manifestIn returns the manifest in a directory that has exactly one, or "".
func manifestIn(dir string) string {
	names, _ := vfs.Disk{}.List(dir) // a file has no names in it
	names = slices.DeleteFunc(names, func(name string) bool { return filepath.Ext(name) != ".manifest" })
	if len(names) != 1 {
		return ""
	}
	return filepath.Join(dir, names[0])
}

// checkData verifies a snapshot or a log. A snapshot reads as a log without commands.
func checkData(path string, options checkOptions, out io.Writer) error {
	if manifest := manifestIn(path); manifest != "" {
		path = manifest
	}
	files, err := aof.Files(vfs.Disk{}, path)
	if err != nil {
		return err
	}
	var found inventory
	found.renew()
	err = aof.Check(vfs.Disk{}, files, &found)
	var damage *aof.Damage
	isDamaged := errors.As(err, &damage)
	if unreadable, ok := errors.AsType[*aof.Unreadable](err); ok && options.cutUnknown && !unreadable.InSnapshot {
		fmt.Fprintln(out, unreadable)
		return repairLog(path, files, (*aof.Damage)(unreadable), out)
	}
	switch {
	case filepath.Ext(path) == ".rdb" && found.snapshots == 0 && (err == nil || isDamaged):
		return fmt.Errorf("%s is damaged at offset 0: %w", path, rdb.ErrNotRDB)
	case err == nil:
		fmt.Fprintf(out, "%s is valid: %d keys and %d function libraries in a snapshot, then %d commands.\n",
			path, found.keys, found.libraries, found.commands)
		return nil
	case !isDamaged:
		return err
	case damage.InSnapshot:
		return fmt.Errorf("%w; a snapshot cannot be repaired, so restore a backup", err)
	case !options.fix:
		return fmt.Errorf("%w; to drop everything from there on, keeping a copy, run: warmfront check %s --fix", err, path)
	}
	fmt.Fprintln(out, damage)
	return repairLog(path, files, damage, out)
}

func repairLog(path string, files []string, damage *aof.Damage, out io.Writer) error {
	// A node locks its data directory, which holds a single-file log itself and
	// otherwise the log's directory.
	dir := filepath.Dir(path)
	if manifestIn(dir) != "" {
		dir = filepath.Join(dir, "..")
	}
	lock, err := vfs.Disk{}.Lock(dir)
	if errors.Is(err, vfs.ErrLocked) {
		return fmt.Errorf("%w; stop the storage node before repairing its log", err)
	} else if err == nil {
		defer lock.Close()
	}
	cuts, err := aof.Repair(vfs.Disk{}, files, damage)
	for _, cut := range cuts {
		fmt.Fprintf(out, "Dropped the last %d bytes of %s; the original is kept as %s\n", cut.Dropped, cut.Path, cut.Copy)
	}
	if err != nil {
		return err
	}
	return checkData(path, checkOptions{}, out)
}

// inventory counts what a file holds. It decodes each value as a load would, into
// an engine that it throws away now and then, so a file of any size can be checked.
type inventory struct {
	snapshots, keys, libraries, commands int

	engine *engine.Engine
	loader *core.Loader
	reply  resp.Writer
}

func (v *inventory) renew() {
	v.engine = engine.New(core.DefaultOptions())
	v.loader = v.engine.NewLoader()
}

func (v *inventory) Snapshot(d *rdb.Decoder) error {
	v.snapshots++
	return rdb.Read(d, v)
}

// Command runs what is not a script, to see whether its form is understood. That does not
// depend on the data.
func (v *inventory) Command(_ int, spec *command.Spec, cmd *resp.Command) error {
	if v.commands++; v.engine.UsedMemory() > checkBatch {
		v.renew()
	}
	v.reply.Buf = v.reply.Buf[:0]
	if spec.Is(command.FlagWrite) && v.engine.Handles(spec.ID) {
		v.engine.Exec(&core.Client{Replay: true}, spec, cmd, &v.reply)
	}
	if !v.engine.Handles(spec.ID) || core.NotUnderstood(v.reply.Buf) {
		return aof.NotUnderstood(cmd.Args)
	}
	return nil
}

func (*inventory) Aux(_, _ []byte) {}

func (v *inventory) Function(code []byte) error {
	v.libraries++
	return v.loader.Function(code)
}

// Key moves the key to database 0, since a file does not say how many there are.
func (v *inventory) Key(entry *rdb.Entry, d *rdb.Decoder) error {
	if v.keys++; v.engine.UsedMemory() > checkBatch {
		v.renew()
	}
	moved := *entry
	moved.DB, moved.Key = 0, fmt.Appendf(nil, "%d:%s", entry.DB, entry.Key)
	return v.loader.Key(&moved, d)
}
